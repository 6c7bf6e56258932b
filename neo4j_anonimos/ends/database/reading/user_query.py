"""Running the user's own Cypher, which may only read."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from neo4j import ResultSummary
from neo4j.exceptions import ClientError
from neo4j.graph import Path

from neo4j_anonimos.ends.database.connection.cypher import NUMBER
from neo4j_anonimos.ends.database.connection.database import ServerRefusal, is_about_composite
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.plan import QueryPlan
from neo4j_anonimos.errors import InputError

RUNTIME_FAULTS = ("TypeError", "ArithmeticError", "ArgumentError", "SemanticError", "ProcedureCallFailed")
UNKNOWN_WORDS = {"01N50": "label", "01N51": "relationship type", "01N52": "property"}  # By GQL status.
DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:)?")
PREFIX = re.compile(r"(?:\s|//[^\n]*\n|/\*.*?\*/)*(?:CYPHER(?:\s+[\d.]+)?(?:\s+\w+\s*=\s*\w+)*\s+)?", re.I | re.S)


class UserQuery:
    def __init__(self, reading: Reading, text: str, parameters: Mapping[str, Any], flag: str, stage: str = "Reading"):
        """Errors call it by its `flag`, and progress by its `stage`."""
        self.reading = reading
        self.flag = flag
        self.stage = stage
        self._parameters = dict(parameters)
        self.text = text.strip().rstrip("; \t\n")
        self._start = len(PREFIX.match(self.text)[0])  # type: ignore[index]
        if word := re.match(r"(PROFILE|EXPLAIN)\b", self.text[self._start :], re.I):
            raise InputError(f"{flag} starts with {word[0]}, which asks for a plan. Leave that word out.")
        self.columns, summary = self._explain(self.text)
        if not summary or summary.query_type != "r":
            raise InputError(f"{flag} writes to the database, so it was not run. Give a query that only reads.")
        self.plan = QueryPlan(summary.plan or {}, parameters)
        runtime = (summary.plan or {}).get("args", {}).get("runtime", "")
        self.is_parallel = "parallel" in f"{self.text[: self._start]} {runtime}".lower()
        self.unknown_words = sorted({*_unknown_words(summary)})
        """Its labels, types and properties that the database has never had, as in "the label Minr"."""

    @property
    def advice_on_dates(self) -> str:
        """For a query that found nothing. Text equals no date, and is neither before nor after one."""
        for name, value in self._parameters.items():
            is_bare = re.search(rf"(?<!\()\$`?{re.escape(name)}\b", self.text)
            if is_bare and isinstance(value, str) and (found := DATE.match(value)):
                typed = f"{name}:{'datetime' if found[1] else 'date'}"
                return (
                    f"The parameter ${name} is text, which matches no stored date or time. For one of those, give "
                    f"--param {typed}=VALUE, or leave its quotes out in a job file."
                )
        return ""

    def followed_by(self, clauses: str) -> str | None:
        """A statement with the query as its subquery. None if it cannot be one, as when a column has no alias."""
        statement = f"{self.text[: self._start]}CALL () {{\n{self.text[self._start :]}\n}} {clauses}"
        try:
            self._explain(statement)
        except InputError:
            return None
        return statement

    def stream(self, statement: str | None = None) -> Iterator[Any]:
        try:
            yield from self.reading.stream(statement or self.text, self._parameters)
        except ServerRefusal as error:
            if error.code == "ParameterMissing":
                raise InputError(f"{self.flag} uses a parameter that has no value. Give --param NAME=VALUE.") from None
            if error.code in RUNTIME_FAULTS:
                raise InputError(
                    f"{self.flag} failed as it ran ({error.code}). Try it in Neo4j Browser: "
                    "the server's message is not shown here, since it can quote a weight."
                ) from None
            raise

    def _explain(self, statement: str) -> tuple[list[str], ResultSummary | None]:
        """Apart from the reading, whose transaction an error would end. There is no summary for one that writes."""
        with self.reading.database.session(notified=True) as session:
            try:
                result = session.run(f"EXPLAIN {statement}", self._parameters)
                return list(result.keys()), result.consume()
            except ClientError as error:
                if (error.code or "").endswith("AccessMode"):
                    return [], None
                if is_about_composite(error) or not (error.code or "").startswith("Neo.ClientError.Statement."):
                    raise
                # Nothing has run yet, so the message can only quote the query.
                raise InputError(f"{self.flag} is not valid Cypher: {(error.message or '').splitlines()[0]}") from None


def _unknown_words(summary: ResultSummary) -> Iterator[str]:
    for status in summary.gql_status_objects:
        if kind := UNKNOWN_WORDS.get(status.gql_status):
            word = re.search(r"`(.+?)`(?!`)|name is: (.+)\)", status.status_description)
            yield f"the {kind} {word[1] or word[2]}" if word else f"a {kind}"


def leaves(value: Any) -> Iterator[Any]:
    """What a value holds, at any depth of lists, maps and paths."""
    if isinstance(value, Path):
        yield from value.relationships or value.nodes
    elif isinstance(value, dict):
        yield from leaves([*value.values()])
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item)
    elif value is not None:
        yield value


def number_or_type(value: str) -> str:
    """Cypher that sends the name of its type in place of anything but a number."""
    return f"CASE WHEN {value} IS :: {NUMBER} THEN {value} ELSE valueType({value}) END"
