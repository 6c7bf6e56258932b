"""Copied values, kept from the one reading until they are written.

The guard and the writer then see the same values, and memory does not grow with their size.
"""

import pickle
import tempfile
import weakref
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from neo4j.vector import Vector

from neo4j_anonimos.ends.database.connection.batches import BATCH_ROWS
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.property_values import Wanted, stream_values, temporal_as_text, value_hash
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.arrays import Flags, Ints

IN_MEMORY_BYTES = 4 * 2**20
CHUNK_BYTES = 2**20


class Spool:
    """Rows of values: in memory while they are few, and then in a file.

    Only this process can read the file. It has no name, so the system removes it however the process ends.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, buffering=1024)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._starts = array("q", [0])
        self._digests = array("q")
        self.vector_names: set[str] = set()
        """The properties in which some row holds a VECTOR."""

    def add(self, rows: Sequence[Values]) -> range:
        """Returns their places."""
        packed = [pickle.dumps(row) for row in rows]
        try:
            self._file.seek(self._starts[-1])
            self._file.write(b"".join(packed))
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot keep the copied values in {tempfile.gettempdir()}: {error.strerror}. Set TMPDIR to a folder "
                "with room for them, or copy fewer properties."
            ) from None
        for row, data in zip(rows, packed, strict=True):
            self._starts.append(self._starts[-1] + len(data))
            self._digests.append(value_hash(row))
        self.vector_names.update(name for row in rows for name in row if type(row[name]) is Vector)
        return range(len(self._digests) - len(rows), len(self._digests))

    def row(self, place: int) -> Values:
        if place < 0:
            return {}
        start = self._starts[place]
        self._file.seek(start)
        return pickle.loads(self._file.read(self._starts[place + 1] - start))

    def sizes(self, places: Ints) -> Ints:
        starts = np.asarray(self._starts)
        return (starts[places + 1] - starts[places]).clip(min=0)

    def digests(self, places: Ints) -> Ints:
        return np.asarray(self._digests)[places]


@dataclass(frozen=True, eq=False)
class SpooledValues:
    """The `CopiedValues` of a release from Neo4j."""

    names: Sequence[str]
    noun: str
    spool: Spool | None
    """None if there are no names."""
    places: Ints
    """Each member's row in the spool, or -1."""

    @classmethod
    def none(cls, count: int) -> "SpooledValues":
        return cls((), "property", None, np.broadcast_to(np.int32(0), count))

    @classmethod
    def of(cls, names: Collection[str], noun: str, count: int, chunks: Iterable[list[Values]]) -> "SpooledValues":
        """`chunks` hold the values of `count` members. With no names, they are not read."""
        if not names:
            return cls.none(count)
        spool = Spool()
        for rows in chunks:
            spool.add(rows)
        return cls(sorted(names), noun, spool, np.arange(count, dtype=np.int32))

    @classmethod
    def read(cls, reading: Reading, wanted: Wanted, stage: str) -> "SpooledValues":
        noun = f"{wanted.entities.noun} property"
        return cls.of(wanted.names, noun, len(wanted.ids), stream_values(reading, wanted, stage))

    def only(self, members: Any) -> "SpooledValues":
        places = self.places[members]
        return replace(self, places=places) if self.spool else self.none(len(places))

    def reordered(self, members: Ints) -> "SpooledValues":
        """A member below 0 has no values."""
        return replace(self, places=np.append(self.places, -1)[members.clip(min=-1)])

    def without(self, left_out: Mapping[str, Flags]) -> "SpooledValues":
        """With each name taken from the members that are flagged for it. Those get new rows in the spool."""
        if not (left_out and self.spool):
            return self
        places = self.places.copy()
        for chunk, rows in self.chunks(np.flatnonzero(np.any([*left_out.values()], axis=0))):
            for name, is_left_out in left_out.items():
                for place in np.flatnonzero(is_left_out[chunk]).tolist():
                    del rows[place][name]
            places[chunk] = self.spool.add(rows)
        return replace(self, places=places)

    def followed_by(self, more: "SpooledValues") -> "SpooledValues":
        chunks = (rows for part in (self, more) for _, rows in part.chunks(np.arange(len(part.places))))
        return self.of({*self.names, *more.names}, "relationship property", len(self.places) + len(more.places), chunks)

    def digests(self) -> Ints:
        """The `value_hash` of each member's values."""
        return self.spool.digests(self.places) if self.spool else np.broadcast_to(0, len(self.places))

    def chunks(self, members: Ints) -> Iterator[tuple[Ints, list[Values]]]:
        """Some of the members at a time, and their values as a server takes them."""
        for first in range(0, len(members), BATCH_ROWS):
            batch = members[first : first + BATCH_ROWS]
            if not self.spool:
                yield batch, [{} for _ in range(len(batch))]
                continue
            filled = np.cumsum(self.spool.sizes(self.places[batch])) // CHUNK_BYTES
            for chunk in np.split(batch, np.flatnonzero(np.diff(filled)) + 1):
                yield chunk, [*map(self.spool.row, self.places[chunk].tolist())]

    def rows(self, members: Ints) -> Iterator[Values]:
        for _, rows in self.chunks(members):
            yield from ({name: temporal_as_text(value) for name, value in row.items()} for row in rows)
