"""Carrying property values from one server to another unchanged, a few megabytes at a time.

Temporal values travel in parts. The driver would turn the offset Z into the zone UTC, and cannot decode some zones
and years at all. No property is a map, so a map marks such a value.
"""

import hashlib
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.entities import NODES, RELATIONSHIPS, Entities
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.arrays import Ints

ANY_OWNER = "*"
CHUNK_BYTES = 2 * 2**20
SMALL_BYTES = 200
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
_PACKING_CASES = " ".join(
    f"WHEN items[0] IS :: {name} NOT NULL THEN "
    f"{{kind: '{kind}', list: v IS :: LIST<ANY>, items: [x IN items | [toString(x), {parts}]]}}"
    for name, (kind, parts, _) in TEMPORAL.items()
)
PACKED = f"[items IN [CASE WHEN v IS :: LIST<ANY> NOT NULL THEN v ELSE [v] END] | CASE {_PACKING_CASES} ELSE v END][0]"
"""Cypher for the value v, as it travels."""


def pack_cypher(entity: str) -> str:
    """Cypher for the list of the entity's values under $keys. A temporal item is its text, and then its parts."""
    return f"[v IN [key IN $keys | {entity}[key]] | {PACKED}]"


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


def size_cypher(entity: str) -> str:
    """Cypher for about how many bytes the entity's values under $keys take in our memory."""
    return (
        f"reduce(sum = 0, v IN [key IN $keys | {entity}[key]] | sum + CASE WHEN v IS :: INTEGER | FLOAT THEN 32 "
        "WHEN v IS :: STRING THEN size(v) "
        "WHEN v IS :: LIST<STRING> THEN reduce(all = 0, text IN v | all + 32 + size(text)) "
        "WHEN v IS :: LIST<ANY> THEN 32 * size(v) WHEN valueType(v) STARTS WITH 'VECTOR' THEN 8 * size(v) ELSE 32 END)"
    )


class Wanted(NamedTuple):
    """Which properties to read of some nodes or relationships."""

    entities: Entities
    ids: Ints
    kinds: Ints
    names_by_kind: Sequence[frozenset[str]]

    @classmethod
    def on_nodes(cls, ids: Ints, names: Iterable[frozenset[str]]) -> "Wanted":
        """With the `names` for each node."""
        places: dict[frozenset[str], int] = {}
        kinds = np.fromiter((places.setdefault(each, len(places)) for each in names), np.int32, len(ids))
        return cls(NODES, ids, kinds, [*places])

    @property
    def names(self) -> list[str]:
        used = np.flatnonzero(np.bincount(self.kinds)).tolist()
        return sorted({name for kind in used for name in self.names_by_kind[kind]})


def stream_values(reading: Reading, wanted: Wanted, stage: str) -> Iterator[list[Values]]:
    """The values of each member in turn, a few megabytes at a time. One that has been deleted has none."""
    entities, names = wanted.entities, wanted.names
    packed = pack_cypher(entities.variable)
    # A run of small values says nothing about the next ones, so a large one is first answered by its size.
    small_or_size = (
        f"[size IN [{size_cypher(entities.variable)}] | CASE WHEN size > {SMALL_BYTES} THEN size ELSE {packed} END][0]"
    )

    def ask(members: Ints, what: str) -> list[Any]:
        parameters = {"ids": entities.texts(reading.database, wanted.ids[members]), "keys": names}
        ((places, found),) = reading.rows(f"{entities.each} RETURN collect(i), collect({what})", parameters)
        answers: list[Any] = [()] * len(members)
        for place, answer in zip(places, found, strict=True):
            answers[place] = answer
        return answers

    def as_values(row: Sequence[Any], kind: int) -> Values:
        own = wanted.names_by_kind[kind]
        return {name: value for name, value in zip(names, row, strict=False) if value is not None and name in own}

    for batch in reading.batches(len(wanted.ids), stage):
        answers = ask(batch, small_or_size)
        sizes = np.array([answer if type(answer) is int else 0 for answer in answers])
        chunk_numbers = np.cumsum(sizes) // CHUNK_BYTES
        starts = np.flatnonzero(np.diff(chunk_numbers)) + 1
        for places in np.split(np.arange(len(batch)), starts):
            rows = [answers[place] for place in places.tolist()]
            if len(large := np.flatnonzero(sizes[places])):
                reading.monitor.check()
                for place, row in zip(large.tolist(), ask(batch[places[large]], packed), strict=True):
                    rows[place] = row
            yield [*map(as_values, rows, wanted.kinds[batch[places]].tolist())]


def read_digests(reading: Reading, wanted: Wanted, stage: str) -> Ints:
    """The `value_hash` of each member's values."""
    if not wanted.names:
        return np.broadcast_to(0, len(wanted.ids))
    digests = array("q")
    for rows in stream_values(reading, wanted, stage):
        digests.extend(map(value_hash, rows))
    return np.asarray(digests)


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

    owners: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "PropertyScopes":
        """From pairs of a label or type, and a property."""
        owners: dict[str, tuple[str, ...]] = {}
        for name, owner in sorted({(name, owner) for owner, name in pairs}):
            owners[name] = (*owners.get(name, ()), owner)
        return cls(owners)

    def without(self, names: Collection[str]) -> "PropertyScopes":
        return PropertyScopes({name: owners for name, owners in self.owners.items() if name not in names})

    @classmethod
    def as_typed(cls, asked: Sequence[str], database: Database) -> "PropertyScopes":
        """City.name is the name of a :City, unless the database has a property called that."""
        known = property_names_in(database) if any("." in each for each in asked) else ()

        def meant(text: str) -> tuple[str, str]:
            splits = ((text[:place], text[place + 1 :]) for place, mark in enumerate(text) if mark == ".")
            if text in known or "." not in text:
                return ANY_OWNER, text
            owner, _, name = text.partition(".")  # A column of the query is no known property.
            return next((each for each in splits if each[1] in known), (owner, name))

        return cls.of(map(meant, asked))

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return [(owner, name) for name, owners in self.owners.items() for owner in owners]

    def names_for(self, labels: Iterable[str]) -> frozenset[str]:
        mine = {ANY_OWNER, *labels}
        return frozenset(name for name, owners in self.owners.items() if mine.intersection(owners))

    def on(self, relationships: Relationships) -> Wanted:
        names = [self.names_for([name]) for name in relationships.type_names]
        return Wanted(RELATIONSHIPS, relationships.ids, relationships.types, names)
