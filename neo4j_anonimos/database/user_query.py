"""Running the user's own Cypher, which may only read."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from neo4j.exceptions import ClientError
from neo4j.graph import Node, Path, Relationship

from neo4j_anonimos.database.access import Database, OutOfServerMemory, ServerRefusal
from neo4j_anonimos.database.cypher import quoted
from neo4j_anonimos.errors import InputError

MOST_COLLECTED, LIST_LENGTH = 2_000_000, 10_000  # The server holds these ids at once.
IN_LISTS = (
    f"WITH elementId(r) AS id LIMIT {MOST_COLLECTED + 1} WITH collect(id) AS ids "
    f"UNWIND range(0, size(ids), {LIST_LENGTH}) AS first RETURN ids[first..first + {LIST_LENGTH}]"
)
RUNTIME_FAULTS = ("TypeError", "ArithmeticError", "ArgumentError", "SemanticError", "ParameterMissing")


class UserQuery:
    def __init__(self, database: Database, text: str, parameters: Mapping[str, Any], flag: str = "--query"):
        self._database, self._parameters, self._flag = database, dict(parameters), flag
        self._text = text.strip().rstrip("; \t\n")
        columns, kind = self._explain(self._text)
        if kind != "r":
            raise InputError(f"{flag} writes to the database, so it was not run. Give a query that only reads.")
        self._wrapped = self._wrap(columns) if flag == "--query" else None
        self._collects = True

    def relationship_ids(self) -> set[str]:
        """The driver is slow for each record, so the server sends a few long lists where it can."""
        if not self._wrapped:
            items = (item for row in self._stream(self._text) for value in row for item in _flattened(value))
            return {item.element_id for item in items if isinstance(item, Relationship)}
        if self._collects:
            with contextlib.suppress(OutOfServerMemory):
                ids = [each for (part,) in self._stream(f"{self._wrapped} {IN_LISTS}") for each in part]
                if len(ids) <= MOST_COLLECTED:
                    return set(ids)
        self._collects = False
        return {row[0] for row in self._stream(f"{self._wrapped} RETURN elementId(r)")}

    def names(self, node_key: str | None) -> list[Any]:
        """The first column, with each node as its key."""
        values = [item for row in self._stream(self._text) for item in _flattened(row[0])]
        return [
            (each.get(node_key) if node_key else each.element_id) if isinstance(each, Node) else each for each in values
        ]

    def _stream(self, statement: str) -> Iterator[Any]:
        try:
            with self._database.transaction() as transaction:
                yield from transaction.run(statement, self._parameters)
        except ServerRefusal as error:
            if error.code == "ParameterMissing":
                raise InputError(f"{self._flag} uses a parameter that has no value. Give --param NAME=VALUE.") from None
            if error.code in RUNTIME_FAULTS:
                raise InputError(
                    f"{self._flag} failed as it ran ({error.code}). Try it in Neo4j Browser: "
                    "the server's message is not shown here, since it can quote a weight."
                ) from None
            raise

    def _explain(self, statement: str) -> tuple[list[str], str | None]:
        with self._database.session() as session:
            try:
                result = session.run(f"EXPLAIN {statement}", self._parameters)
                return list(result.keys()), result.consume().query_type
            except ClientError as error:
                if (error.code or "").endswith("AccessMode"):
                    return [], "w"
                if not (error.code or "").startswith("Neo.ClientError.Statement."):
                    raise
                # Nothing has run yet, so the message can only quote the query.
                raise InputError(f"{self._flag} is not valid Cypher: {(error.message or '').splitlines()[0]}") from None

    def _wrap(self, columns: list[str]) -> str | None:
        """The query as a subquery that yields r, so that only scalars travel; None if it cannot be one."""
        wrapped = (
            f"CALL () {{\n{self._text}\n}} WITH [{', '.join(map(quoted, columns))}, 0] AS columns "
            "UNWIND columns AS column UNWIND CASE WHEN column IS :: PATH THEN relationships(column) "
            "WHEN column IS :: LIST<ANY> THEN column ELSE [column] END AS r WITH r WHERE r IS :: RELATIONSHIP NOT NULL"
        )
        try:
            self._explain(f"{wrapped} {IN_LISTS}")
        except InputError:
            return None
        return wrapped


def _flattened(value: Any) -> list[Any]:
    if isinstance(value, Path):
        return list(value.relationships)
    return value if isinstance(value, list) else [value]
