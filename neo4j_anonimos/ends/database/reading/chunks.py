"""Having the server send one run of a query as long lists.

A record for each row costs the driver ten times as much. Cypher cannot group a stream into chunks, so the server first
holds every row, as a reference and a number, and then spells out a chunk at a time. Those lists stay in step only
while one thread makes them, so under the parallel runtime each row comes whole.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from neo4j_anonimos.ends.database.connection.reading import SizeLimit
from neo4j_anonimos.ends.database.reading.user_query import UserQuery

CHUNK_ROWS = 20_000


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
        return _gathered(query, statement) if statement else None
    statement = query.followed_by(_in_chunks(layout, query.reading.limit))
    return _with_progress(query, statement) if statement else None


def _in_chunks(layout: Layout, limit: SizeLimit | None) -> str:
    """Of too many rows it sends only the first chunk, since the driver cannot stop a stream that it has asked for."""

    def each_held(form: str) -> str:
        return ", ".join(form.format(name) for name in layout.held)

    last = f"CASE WHEN total > {limit.most_rows} THEN 0 ELSE total - 1 END" if limit else "total - 1"
    names = [f"list{place}" for place in range(len(layout.lists))]
    collected = [f"collect({each})" if each else "[]" for each in layout.lists]
    returned = [*layout.keys, *map("{} AS {}".format, collected, names)]
    return (
        f"{layout.holding} WITH group, count(*) AS total, {each_held('collect({0}) AS all_{0}')} "
        f"UNWIND range(0, {last}, {CHUNK_ROWS}) AS first "
        f"WITH group, total, first, {each_held(f'all_{{0}}[first..first + {CHUNK_ROWS}] AS some_{{0}}')} "
        f"CALL ({each_held('some_{0}')}) {{ UNWIND range(0, size(some_{layout.held[0]}) - 1) AS i "
        f"WITH {each_held('some_{0}[i] AS {0}')} {layout.spelling} RETURN {', '.join(returned)} }} "
        f"RETURN first, total, {', '.join(['group', *layout.keys, *names])}"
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


def _gathered(query: UserQuery, statement: str) -> Iterator[Sequence[Any]]:
    waiting: dict[str, tuple[list[Any], list[list[Any]]]] = {}

    def as_chunks() -> Iterator[Sequence[Any]]:
        for keys, rows in waiting.values():
            yield *keys, *([item for item in column if item is not None] for column in zip(*rows, strict=True))
        waiting.clear()

    for count, (keys, items) in enumerate(query.stream(statement), 1):
        waiting.setdefault(repr(keys), (keys, []))[1].append(items)
        if count % CHUNK_ROWS == 0:
            query.reading.check_size(count)
            query.reading.monitor.step(f"{query.stage}: {count:,} rows, one by one")
            yield from as_chunks()
    yield from as_chunks()
