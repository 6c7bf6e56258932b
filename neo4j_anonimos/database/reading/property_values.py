"""Carrying property values from one server to another unchanged, a few megabytes at a time.

Temporal values travel in parts. The driver would turn the offset Z into the zone UTC, and cannot decode some zones
and years at all. No property is a map, so a map marks such a value.
"""

import hashlib
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from neo4j_anonimos.database.connection.batches import BATCH_ROWS, in_batches
from neo4j_anonimos.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.query_result import GraphChanged
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.release import Values
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

ANY_OWNER = "*"
QUICK_TO_REREAD = 20_000
CHUNK_BYTES = 2 * 2**20
NODES, RELATIONSHIPS = (EACH_NODE, "n"), (EACH_RELATIONSHIP, "r")
# Each type's function, its parts, and how they are put together. Text alone fails on offsets with seconds and on
# long durations, and epochSeconds is wrong before 1970. Two servers' zone tables can disagree, so the offset decides.
TEMPORAL = {
    "ZONED DATETIME": (
        "datetime",
        "toString(localdatetime({datetime: x})), x.offset, x.timezone",
        "datetime({datetime: datetime({datetime: localdatetime(x[1]), timezone: x[2]}), timezone: x[3]})",
    ),
    "LOCAL DATETIME": ("localdatetime", "0", "localdatetime(x[0])"),
    "ZONED TIME": ("time", "toString(localtime({time: x})), x.offset", "time({time: localtime(x[1]), timezone: x[2]})"),
    "LOCAL TIME": ("localtime", "0", "localtime(x[0])"),
    "DATE": ("date", "0", "date(x[0])"),
    "DURATION": (
        "duration",
        "x.months, x.days, x.seconds, x.nanosecondsOfSecond",
        "duration({months: x[1], days: x[2], seconds: x[3], nanoseconds: x[4]})",
    ),
}


def pack_cypher(entity: str) -> str:
    """Cypher for the list of the entity's values under $keys. A temporal item is its text, and then its parts."""
    cases = " ".join(
        f"WHEN items[0] IS :: {name} NOT NULL THEN "
        f"{{kind: '{kind}', list: v IS :: LIST<ANY>, items: [x IN items | [toString(x), {parts}]]}}"
        for name, (kind, parts, _) in TEMPORAL.items()
    )
    return (
        f"[v IN [key IN $keys | {entity}[key]] | "
        f"[items IN [CASE WHEN v IS :: LIST<ANY> NOT NULL THEN v ELSE [v] END] | CASE {cases} ELSE v END][0]]"
    )


def unpack_cypher(values: str) -> str:
    """Cypher that undoes `pack_cypher`."""
    cases = " ".join(f"WHEN '{kind}' THEN [x IN v.items | {joined}]" for kind, _, joined in TEMPORAL.values())
    return (
        f"[v IN {values} | CASE WHEN NOT v IS :: MAP NOT NULL THEN v ELSE "
        f"[items IN [CASE v.kind {cases} END] | CASE WHEN v.list THEN items ELSE items[0] END][0] END]"
    )


def temporal_as_text(value: Any) -> Any:
    """With a temporal value as its text."""
    if not isinstance(value, dict):
        return value
    texts = [item[0] for item in value["items"]]
    return texts if value["list"] else texts[0]


def _stream_values(
    database: Database, owners: tuple[str, str], ids: np.ndarray, names: Sequence[str], monitor: Monitor
) -> Iterator[tuple[Ints, list[Values]]]:
    """Places in `ids`, and the values there, in order. `owners` is NODES or RELATIONSHIPS. A None id has no values."""
    each, entity = owners
    size = (
        f"reduce(sum = 0, v IN [key IN $keys | {entity}[key]] | sum + CASE WHEN v IS :: STRING NOT NULL THEN size(v) "
        "WHEN v IS :: LIST<STRING> NOT NULL THEN reduce(all = 0, text IN v | all + 32 + size(text)) "
        "WHEN v IS :: LIST<ANY> NOT NULL THEN 32 * size(v) ELSE 32 END)"
    )

    def ask(places: Ints, what: str, absent: Any) -> list[Any]:
        answers = [absent] * len(places)

        def read(batch: Ints) -> None:
            parameters = {"ids": ids[places[batch]].tolist(), "keys": list(names)}
            rows = database.value(f"{each} RETURN collect([i, {what}])", parameters)
            if len(rows) < len(batch):
                raise GraphChanged("a node or relationship was deleted")
            for place, answer in rows:
                answers[batch[place]] = answer

        monitor.check()
        in_batches(np.flatnonzero(ids[places].astype(bool)), read, Monitor(), "")
        return answers

    for first in range(0, len(ids), BATCH_ROWS):
        batch = np.arange(first, min(first + BATCH_ROWS, len(ids)))
        if not names:
            yield batch, [{} for _ in batch]
            continue
        # Sizes come first, since a run of small values says nothing about the next ones.
        chunks = np.cumsum(ask(batch, size, 0)) // CHUNK_BYTES
        for places in np.split(batch, np.flatnonzero(np.diff(chunks)) + 1):
            rows = ask(places, pack_cypher(entity), ())
            yield places, [{name: v for name, v in zip(names, row, strict=False) if v is not None} for row in rows]


def value_hash(values: Mapping[str, Any]) -> int:
    """0 for no values."""
    if not values:
        return 0
    digest = hashlib.sha256()
    for name, value in sorted(values.items()):
        is_vector = isinstance(value, list) and value and isinstance(value[0], float)  # Floats are slow to print.
        data = array("d", value).tobytes() if is_vector else repr(value).encode(errors="replace")
        digest.update(ascii((name, bool(is_vector), len(data))).encode() + data)
    return int.from_bytes(digest.digest()[:7])


def property_names_in(database: Database) -> set[str]:
    return {name for (name,) in database.rows("CALL db.propertyKeys()")}


@dataclass(frozen=True)
class PropertyScopes:
    """Some properties, each with the labels or types on which it counts."""

    owners: Mapping[str, frozenset[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "PropertyScopes":
        """From pairs of a label or type, and a property."""
        owners: dict[str, frozenset[str]] = {}
        for owner, name in sorted(pairs, key=lambda each: each[1]):
            owners[name] = owners.get(name, frozenset()) | {owner}
        return cls(owners)

    @classmethod
    def everywhere(cls, names: Iterable[str]) -> "PropertyScopes":
        return cls.of((ANY_OWNER, name) for name in names)

    @classmethod
    def as_typed(cls, asked: Sequence[str], database: Database) -> "PropertyScopes":
        """City.name is the name of a :City, unless the database has a property called that."""
        known = property_names_in(database) if any("." in each for each in asked) else ()

        def meant(text: str) -> tuple[str, str]:
            splits = ((text[:place], text[place + 1 :]) for place, mark in enumerate(text) if mark == ".")
            return next((each for each in splits if text not in known and each[1] in known), (ANY_OWNER, text))

        return cls.of(map(meant, asked))

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return [(owner, name) for name, owners in self.owners.items() for owner in sorted(owners)]

    def names_for(self, labels: Iterable[str]) -> frozenset[str]:
        mine = {ANY_OWNER, *labels}
        return frozenset(name for name, owners in self.owners.items() if owners & mine)

    def by_type(self, relationships: Relationships) -> np.ndarray:
        """The names for each relationship."""
        return np.array([self.names_for([name]) for name in relationships.type_names], dtype=object)[
            relationships.types
        ]


class StoredValues:
    """Copied values that stay in their database, and are read whenever they are needed.

    The first reading leaves a digest of each member's values, and any later one must match it. So what is written is
    what the guard saw.
    """

    def __init__(
        self,
        database: Database,
        owners: tuple[str, str],
        ids: np.ndarray,
        wanted: Sequence[frozenset[str]] | np.ndarray,
        monitor: Monitor,
    ):
        """`wanted` are the names for each member."""
        self._database, self._owners, self._ids, self.wanted, self._monitor = database, owners, ids, wanted, monitor
        self.names = sorted(frozenset().union(*{*wanted}))
        self.noun = "node property" if owners == NODES else "relationship property"
        self._digests = np.full(len(ids), -1 if self.names else 0)

    def chunks(self, members: Ints) -> Iterator[tuple[Ints, list[Values]]]:
        """Some of the members at a time, and their values as a server takes them."""
        for places, rows in _stream_values(self._database, self._owners, self._ids[members], self.names, self._monitor):
            chunk = members[places]
            if self.names:
                wanted = (self.wanted[member] for member in chunk.tolist())
                rows = [{name: row[name] for name in row if name in own} for row, own in zip(rows, wanted, strict=True)]
                digests, before = np.array([*map(value_hash, rows)]), self._digests[chunk]
                if ((before >= 0) & (before != digests)).any():
                    raise GraphChanged("a copied property was edited")
                self._digests[chunk] = digests
            yield chunk, rows

    def rows(self, members: Ints) -> Iterator[Values]:
        for _, rows in self.chunks(members):
            yield from ({name: temporal_as_text(value) for name, value in row.items()} for row in rows)

    def digests(self) -> Ints:
        self._read(np.flatnonzero(self._digests < 0))
        return self._digests

    def check_unchanged(self) -> None:
        """Before a write, if that is quick. The write notices an edit too, but may leave the clone unfinished."""
        if self.names and len(self._ids) <= QUICK_TO_REREAD:
            self._read(np.arange(len(self._ids)))

    def _read(self, members: Ints) -> None:
        for _ in self.chunks(members):
            pass
