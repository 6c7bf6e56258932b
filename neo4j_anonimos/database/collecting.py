"""Having the server send a query's rows as a few long lists, since the driver is slow for each record."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

from neo4j_anonimos.database.access import TooLarge
from neo4j_anonimos.database.cypher import NUMBER
from neo4j_anonimos.database.user_query import UserQuery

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
