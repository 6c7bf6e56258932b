"""Having the server send one run of a query as long lists.

A record for each row costs the driver ten times as much. Cypher cannot group a stream into chunks, so the server first
holds every row, as a reference and a number, and then spells out a chunk at a time. Those lists stay in step only
while one thread makes them, so under the parallel runtime each row comes whole.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from neo4j_anonimos.ends.database.reading.user_query import UserQuery
from neo4j_anonimos.pipeline.plan import Room

CHUNK_ROWS = 20_000
IN_CHUNKS = """{holding}
WITH group, count(*) AS total, {all_rows}
UNWIND range(0, {last}, {size}) AS first
WITH group, total, first, {some_rows}
CALL ({some_names}) {{
    UNWIND range(0, size({some_name}) - 1) AS i
    WITH {one_row} {spelling}
    RETURN {spelled_out}
}}
RETURN first, total, group, {returned}"""


class Layout(NamedTuple):
    """The Cypher that turns a query's rows into lists."""

    holding: str
    """Clauses after the query. They set `group` and the `held` variables."""
    held: Sequence[str]
    """None of them may be null."""
    spelling: str
    """Clauses on the held variables, which set the `keys`."""
    keys: Sequence[str]
    lists: Sequence[str | None]
    """An expression for the items of each list, or None for an empty one."""


def read_chunks(query: UserQuery, layout: Layout) -> Iterator[Sequence[Any]] | None:
    """For rows of one group with the same keys: the group, the keys and the lists. None if that is not Cypher."""
    if query.reading.frugal or query.is_parallel:
        statement = query.followed_by(_row_by_row(layout))
        return _in_groups(query, statement) if statement else None
    statement = query.followed_by(_in_chunks(layout, query.reading.limit))
    return _with_progress(query, statement) if statement else None


def _in_chunks(layout: Layout, limit: Room | None) -> str:
    """Of too many rows it sends only the first chunk, since the driver cannot stop a stream that it has asked for."""
    lists = {f"list{place}": f"collect({each})" if each else "[]" for place, each in enumerate(layout.lists)}
    return IN_CHUNKS.format(
        holding=layout.holding,
        all_rows=", ".join(f"collect({name}) AS all_{name}" for name in layout.held),
        last=f"CASE WHEN total > {limit.most_edges} THEN 0 ELSE total - 1 END" if limit else "total - 1",
        size=CHUNK_ROWS,
        some_rows=", ".join(f"all_{name}[first..first + {CHUNK_ROWS}] AS some_{name}" for name in layout.held),
        some_names=", ".join(f"some_{name}" for name in layout.held),
        some_name=f"some_{layout.held[0]}",
        one_row=", ".join(f"some_{name}[i] AS {name}" for name in layout.held),
        spelling=layout.spelling,
        spelled_out=", ".join([*layout.keys, *(f"{items} AS {name}" for name, items in lists.items())]),
        returned=", ".join([*layout.keys, *lists]),
    )


def _with_progress(query: UserQuery, statement: str) -> Iterator[Sequence[Any]]:
    for first, total, *row in query.stream(statement):
        if total > CHUNK_ROWS:
            query.reading.check_size(total)
            query.reading.monitor.step(f"{query.stage}: {first / total:.0%}")
        yield row


def _row_by_row(layout: Layout) -> str:
    """For a server that cannot hold the rows, or may reorder them."""
    items = ", ".join((each or "null").removeprefix("DISTINCT ") for each in layout.lists)
    keys = ", ".join(["group", *layout.keys])
    return f"{layout.holding} WITH group, {', '.join(layout.held)} {layout.spelling} RETURN [{keys}], [{items}]"


def _in_groups(query: UserQuery, statement: str) -> Iterator[Sequence[Any]]:
    for rows in in_runs(query, statement):
        groups: dict[str, tuple[list[Any], list[list[Any]]]] = {}
        for keys, items in rows:
            groups.setdefault(repr(keys), (keys, []))[1].append(items)
        for keys, members in groups.values():
            yield *keys, *([item for item in column if item is not None] for column in zip(*members, strict=True))


def in_runs(query: UserQuery, statement: str | None = None) -> Iterator[Iterator[Any]]:
    """The rows as they come, a chunk's worth at a time."""
    for number, rows in itertools.groupby(enumerate(query.stream(statement)), lambda each: each[0] // CHUNK_ROWS):
        if number:
            query.reading.check_size(number * CHUNK_ROWS)
            query.reading.monitor.step(f"{query.stage}: {number * CHUNK_ROWS:,} rows, one by one")
        yield (row for _, row in rows)
