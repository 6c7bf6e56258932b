"""Running the user's own Cypher, which may only read."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from neo4j.exceptions import ClientError
from neo4j.graph import Path

from neo4j_anonimos.database.connection.cypher import NUMBER
from neo4j_anonimos.database.connection.database import Database, ServerRefusal, TooLarge
from neo4j_anonimos.database.reading.plan import QueryPlan
from neo4j_anonimos.errors import InputError

RUNTIME_FAULTS = ("TypeError", "ArithmeticError", "ArgumentError", "SemanticError", "ParameterMissing")
PREFIX = re.compile(r"(?:\s|//[^\n]*\n|/\*.*?\*/)*(?:CYPHER(?:\s+[\d.]+)?(?:\s+\w+\s*=\s*\w+)*\s+)?", re.I | re.S)


class UserQuery:
    def __init__(self, database: Database, text: str, parameters: Mapping[str, Any], flag: str):
        self.database, self.flag, self._parameters = database, flag, dict(parameters)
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
            with self.database.transaction() as transaction:
                yield from transaction.run(statement or self.text, self._parameters)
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
        with self.database.session() as session:
            try:
                result = session.run(f"EXPLAIN {statement}", self._parameters)
                columns, summary = list(result.keys()), result.consume()
                return columns, summary.query_type, summary.plan
            except ClientError as error:
                if (error.code or "").endswith("AccessMode"):
                    return [], "w", None
                if not (error.code or "").startswith("Neo.ClientError.Statement."):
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


MOST_COLLECTED = 2_000_000  # The server holds these rows at once.


class Collector:
    """Once a result has proved too large, it is read row by row."""

    def __init__(self, query: UserQuery):
        self._query, self._fits = query, True

    def rows(self, clauses: str, keys: Sequence[str], lists: Sequence[str | None]) -> Iterable[Any] | None:
        """After the query and `clauses`: the `keys`, and a list for each expression. None if that is not Cypher."""
        if self._fits:
            collected = [f"{f'collect({each})' if each else '[]'} AS c{n}" for n, each in enumerate(lists)]
            ending = f"LIMIT {MOST_COLLECTED + 1} RETURN count(*), {', '.join([*keys, *collected])}"
            if not (statement := self._query.followed_by(f"{clauses} {ending}")):
                return None
            with contextlib.suppress(TooLarge):
                rows = list(self._query.stream(statement))
                if sum(row[0] for row in rows) <= MOST_COLLECTED:
                    return [row[1:] for row in rows]
            self._fits = False
        items = ", ".join((each or "null").removeprefix("DISTINCT ") for each in lists)
        if not (statement := self._query.followed_by(f"{clauses} RETURN {', '.join(keys)}, [{items}]")):
            return None
        return (
            (*row[: len(keys)], *([] if each is None else [each] for each in row[len(keys)]))
            for row in self._query.stream(statement)
        )


def number_or_type(value: str) -> str:
    """Cypher that sends the name of its type in place of anything but a number."""
    return f"CASE WHEN {value} IS :: {NUMBER} THEN {value} ELSE valueType({value}) END"
