"""Element ids of other forms, and rows under the parallel runtime."""

import neo4j

from neo4j_anonimos import Output, Selection
from tests.database.records.test_interruptions import SELECTION, at
from tests.database.rewritten_ids import rewrite_ids
from tests.database.servers import ALL, JOB, NO_TARGET, one_direction, taking_turns
from tests.graphs import social
from tests.judge import assert_routes_kept
from tests.ungated import publish


@taking_turns(("form",), [("long",), ("odd",)])
def test_other_forms_of_id_on_a_real_server(source, target, cli, monkeypatch, form):
    rewrite_ids(monkeypatch, form)
    source.load(social(15, 2))
    assert len(source.value("MATCH ()-[r]->() RETURN elementId(r)").rpartition(":")[2]) >= 19
    assert cli("publish", *JOB, env=NO_TARGET).code == 0
    backwards = ("--query", f"{ALL} ORDER BY r.row DESC", *JOB[2:])
    assert cli("verify", *backwards, "--json", env=NO_TARGET).json["since_release"]["intact"]

    deleted, first = [], "MATCH ()-[r:TRUSTS]->() WITH r LIMIT 1"
    deleting = at("Reading the nodes", lambda: deleted.append(source.rows(f"{first} DELETE r")))
    copying = Output(keep_relationship_properties="row")
    publish(source.driver, SELECTION, None, copying, target=target.driver, progress=deleting)
    assert len(deleted) == 1
    rows = "MATCH (a)-[r:TRUSTS]->(b) RETURN a.name, b.name, r.row ORDER BY r.row"
    assert target.rows(rows) == source.rows(rows)


@one_direction
def test_under_the_parallel_runtime_each_row_comes_whole(source, monkeypatch):
    """Community edition accepts the option, and runs one thread."""
    source.load(social(15, 2))
    run, statements = neo4j.Transaction.run, []
    monkeypatch.setattr(
        neo4j.Transaction, "run", lambda *given, **more: statements.append(given[1]) or run(*given, **more)
    )
    publish(source.driver, Selection(query=f"CYPHER runtime=parallel {ALL}", property="trust"))
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"))
    assert ["collect(" in each for each in statements if ALL in each] == [False]
