"""Running the user's own Cypher, which may only read."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from neo4j.exceptions import ClientError
from neo4j.graph import Path

from neo4j_anonimos.database.connection.cypher import NUMBER
from neo4j_anonimos.database.connection.database import ServerRefusal, is_about_composite
from neo4j_anonimos.database.connection.reading import Reading
from neo4j_anonimos.database.reading.plan import QueryPlan
from neo4j_anonimos.errors import InputError

RUNTIME_FAULTS = ("TypeError", "ArithmeticError", "ArgumentError", "SemanticError", "ParameterMissing")
PREFIX = re.compile(r"(?:\s|//[^\n]*\n|/\*.*?\*/)*(?:CYPHER(?:\s+[\d.]+)?(?:\s+\w+\s*=\s*\w+)*\s+)?", re.I | re.S)


class UserQuery:
    def __init__(self, reading: Reading, text: str, parameters: Mapping[str, Any], flag: str, stage: str = "Reading"):
        """Errors call it by its `flag`, and progress by its `stage`."""
        self.reading, self.flag, self.stage = reading, flag, stage
        self._parameters = dict(parameters)
        self.text = text.strip().rstrip("; \t\n")
        self._start = len(PREFIX.match(self.text)[0])  # type: ignore[index]
        if word := re.match(r"(PROFILE|EXPLAIN)\b", self.text[self._start :], re.I):
            raise InputError(f"{flag} starts with {word[0]}, which asks for a plan. Leave that word out.")
        self.columns, kind, plan = self._explain(self.text)
        if kind != "r":
            raise InputError(f"{flag} writes to the database, so it was not run. Give a query that only reads.")
        self.plan = QueryPlan(plan, parameters)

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

    def _explain(self, statement: str) -> tuple[list[str], str | None, Any]:
        """Apart from the reading, whose transaction an error would end."""
        with self.reading.database.session() as session:
            try:
                result = session.run(f"EXPLAIN {statement}", self._parameters)
                columns, summary = list(result.keys()), result.consume()
                return columns, summary.query_type, summary.plan
            except ClientError as error:
                if (error.code or "").endswith("AccessMode"):
                    return [], "w", None
                if is_about_composite(error) or not (error.code or "").startswith("Neo.ClientError.Statement."):
                    raise
                # Nothing has run yet, so the message can only quote the query.
                raise InputError(f"{self.flag} is not valid Cypher: {(error.message or '').splitlines()[0]}") from None


def leaves(value: Any) -> Iterator[Any]:
    """What a value holds, at any depth of lists, maps and paths."""
    if isinstance(value, Path):
        yield from value.relationships or value.nodes
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from leaves(item)
    elif value is not None:
        yield value


def number_or_type(value: str) -> str:
    """Cypher that sends the name of its type in place of anything but a number."""
    return f"CASE WHEN {value} IS :: {NUMBER} THEN {value} ELSE valueType({value}) END"
