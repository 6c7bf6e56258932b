"""Jobs on Neo4j, with drivers that the caller brings."""

import neo4j

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.settings import Output, Selection
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.ends.database.verbs import perform
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline import verbs
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Advice, Summary, Verification
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.support.monitor import Progress


class _JobWithDrivers(DatabaseJob):
    def __init__(
        self,
        driver: neo4j.Driver,
        selection: Selection,
        options: Options | None,
        output: Output | None,
        database: str | None,
        target: neo4j.Driver | None,
        key: str | bytes | None,
    ):
        self.given_selection, self.given_options, self.output = selection, options or Options(), output or Output()
        self.key = Key.of(key)
        self.source = Database(driver, database)
        name = self.output.to_database
        self.target = Database(target or driver, name, is_target=True) if target or name else None


def publish(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    output: Output | None = None,
    *,
    database: str | None = None,
    target: neo4j.Driver | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Write a verified release: in place, or as a clone if there is a `target`, `to_database` or `to_files`.

    `driver` is for the server with the secret weights, and `database` names another than its home database. `target`
    is a driver for the clone's server. `help(neo4j_anonimos)` has the arguments and errors that all jobs share.

    >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
    >>> publish(driver, trust, Options(preserve="degree"), Output(replace=True), target=target).verified
    True
    """
    job = _JobWithDrivers(driver, selection, options, output, database, target, key)
    return perform(verbs.publish, job, progress)


def verify_database(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    output: Output | None = None,
    *,
    database: str | None = None,
    target: neo4j.Driver | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check a stored release. A wrong answer is in the result, and no error.

    >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
    >>> _ = publish(driver, trust, Options(preserve="degree"), target=target)
    >>> verify_database(driver, trust, target=target).verified
    True
    """
    job = _JobWithDrivers(driver, selection, options, output, database, target, key)
    return perform(verbs.verify, job, progress)


def audit_database(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    output: Output | None = None,
    *,
    database: str | None = None,
    target: neo4j.Driver | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Measure what a stored release gives away.

    >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
    >>> _ = publish(driver, trust, Options(preserve="nearest", k=1, audit=False), target=target)
    >>> audit_database(driver, trust, target=target).verdict
    'high'
    """
    job = _JobWithDrivers(driver, selection, options, output, database, target, key)
    return perform(verbs.audit, job, progress)


def advise_database(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    *,
    database: str | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs on a selection would give away. Nothing is written.

    >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
    >>> advise_database(driver, trust, Options(preserve="degree", max_exposure="high")).recommended
    '--preserve degree'
    """
    return perform(verbs.advise, _JobWithDrivers(driver, selection, options, None, database, None, key), progress)
