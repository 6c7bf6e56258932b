"""Noticing a column or property that would give the secret weights away if it were copied."""

import hashlib
import itertools
import zlib
from array import array
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.privacy.guard.aggregates import WeightGroups, degrees_of, of_edges, of_nodes, totals_and_shares
from neo4j_anonimos.privacy.guard.number_parsing import NOTATIONS, PLAIN, as_text, readings
from neo4j_anonimos.privacy.guard.statistics import TRACKS, Numbers, classifies, copies, follows
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.ranks import rank_correlation, ranks

SAMPLE_ROWS = 20_000
SAMPLE_NUMBERS = 2**19
SAMPLE_NAMES = 1000
ENOUGH_ROWS = 8  # Fewer can reach TRACKS by chance, so they must follow the weights exactly.
LEADING = 3
ABSENT = 0
SHORT_TEXT = 40
FEWEST_IN_CLASS = 3
LARGEST = float(np.finfo(np.float32).max)


class CopiedColumn:
    """A column of values: 16 bytes of each, and every number of a sample whose size is bounded."""

    def __init__(self) -> None:
        self._hashes = array("I")
        self._leading = array("f")
        self._sample: dict[int, list[tuple[int, Floats, Ints]]] = {}
        self._held = 0
        self._share = 1.0

    @classmethod
    def of(cls, values: Iterable[Any]) -> "CopiedColumn":
        column = cls()
        for value in values:
            column.add(value)
        return column

    def add(self, value: Any) -> None:
        row = len(self._hashes)
        leading = [np.nan] * LEADING
        if value is None:
            self._hashes.append(ABSENT)
        else:
            text = as_text(value[:16] if isinstance(value, list) else value)
            self._hashes.append(zlib.crc32(text.encode(errors="replace")) or 1)
            if type(value) in (int, float) and abs(value) < LARGEST:  # The usual case, and much quicker.
                leading[0] = value
            else:
                for place, number in enumerate(itertools.islice(PLAIN.finditer(text, 0, 200), LEADING)):
                    leading[place] = max(-LARGEST, min(float(number[0].translate(NOTATIONS[PLAIN])), LARGEST))
            if _lot(row) < self._share:
                self._hold(row, value)
        self._leading.extend(leading)

    def _hold(self, row: int, value: Any) -> None:
        is_short = type(value) in (int, float) or (type(value) is str and len(value) <= SHORT_TEXT)
        read = _remembered_readings if is_short else _labelled_readings
        self._sample[row] = read(value)
        self._held += sum(len(numbers) for _, numbers, _ in self._sample[row])
        while len(self._sample) > SAMPLE_ROWS or self._held > SAMPLE_NUMBERS:
            self._share *= 0.7
            self._sample = {each: held for each, held in self._sample.items() if _lot(each) < self._share}
            self._held = sum(len(numbers) for held in self._sample.values() for _, numbers, _ in held)

    @property
    def is_plain(self) -> bool:
        """Whether no value holds more than one number, so that the clues are all that there is to read."""
        return all(len(numbers) == 1 for held in self._sample.values() for way, numbers, _ in held if way <= 1)

    def classes_in_order(self, rows: Ints, weights: Floats) -> list[Floats]:
        """A clue for edges with these `rows`: the mean rank of the weights that have the same value.

        A reader knows that 'high' is more than 'low', and our attackers cannot read. So they are told.
        """
        hashes = np.asarray(self._hashes)[rows]
        _, classes, sizes = np.unique(hashes, return_inverse=True, return_counts=True)
        holders = np.bincount(classes[np.unique(rows, return_index=True)[1]])
        is_class = holders >= FEWEST_IN_CLASS
        means = np.bincount(classes, ranks(weights)) / sizes
        return [np.where(is_class[classes], means[classes], np.nan)] if is_class.sum() > 1 else []

    def clues(self) -> list[Floats]:
        """The first few numbers of each value, and its class if values repeat. NaN where there is none."""
        leading = np.asarray(self._leading).reshape(-1, LEADING).T
        columns = [column.astype(np.float64) for column in leading if len(np.unique(column)) > 1]
        hashes = np.asarray(self._hashes)
        _, classes, sizes = np.unique(hashes, return_inverse=True, return_counts=True)
        if 1 < len(sizes) <= len(hashes) / 2 and len(sizes) > len(np.unique(leading[0])):
            by_size = np.argsort(np.argsort(-sizes, kind="stable"))
            columns.append(np.where(hashes == ABSENT, np.nan, by_size[classes]))
        return columns

    def tracks_edges(self, weights: Floats, topology: Topology | None = None) -> bool:
        """For values on edges. With `topology`, a node's total and an edge's share of it are looked for too."""
        slots = self._numbers()
        if self._plainly_tracks(weights) or self._tracks(slots, [of_edges(weights, self._rows)]):
            return True
        if not (topology and slots):
            return False
        # These follow the public degrees, so only a copy counts.
        anywhere = _distinct(slots)
        for secrets in totals_and_shares(topology, weights, self._rows):
            if len(secrets.rows) > 1 and copies(anywhere, secrets, secrets.aggregates()):
                return True
        return False

    def tracks_nodes(self, graph: WeightedGraph) -> bool:
        """For values on nodes, in the topology's order."""
        degrees = degrees_of(graph)
        slots = self._numbers()
        # A degree is public, however closely the sums follow it.
        private = [each for each in slots if not (each.values[:, None] == degrees[each.rows]).all(axis=0).any()]
        only_degrees = len(private) < len(slots) and all(each.values.min() == each.values.max() for each in private)
        return not only_degrees and self._tracks(private, of_nodes(graph, self._rows, degrees))

    @property
    def _rows(self) -> Ints:
        return np.fromiter(self._sample, np.int64)

    def _plainly_tracks(self, weights: Floats) -> bool:
        """An edge's class and its first number are the first places to look, so they get no benefit of the doubt."""
        numbers = np.asarray(self._leading)[::LEADING]
        both = np.flatnonzero(np.isfinite(numbers) & np.isfinite(weights))
        both = both[:: len(both) // SAMPLE_ROWS + 1]
        if len(both) and np.isclose(numbers[both], weights[both], rtol=1e-6, atol=0).mean() > 0.9:
            return True
        strength = abs(rank_correlation(numbers[both], weights[both]) or 0)
        if strength >= (TRACKS if len(both) >= ENOUGH_ROWS else 0.9999):
            return True
        step = len(weights) // (10 * SAMPLE_ROWS) + 1
        edges = of_edges(weights, np.arange(0, len(weights), step))
        return classifies(np.asarray(self._hashes)[edges.rows], edges, edges.aggregates(), on_sight=True)

    def _tracks(self, slots: list[Numbers], sides: Iterable[WeightGroups]) -> bool:
        anywhere = _distinct(slots)
        for secrets in sides:
            if len(secrets.rows) < 2:
                continue
            aggregates = secrets.aggregates()
            if classifies(np.asarray(self._hashes)[secrets.rows], secrets, aggregates):
                return True
            if slots and (follows(slots, secrets, aggregates) or copies(anywhere, secrets, aggregates)):
                return True
        return False

    def _numbers(self) -> list[Numbers]:
        """The sample's numbers, once for each way to say where they stand."""
        slots: dict[bytes, Numbers] = {}
        for way in sorted({way for held in self._sample.values() for way, _, _ in held}):
            held = [(row, *each[1:]) for row, found in self._sample.items() for each in found if each[0] == way]
            for slot in _slots(*zip(*held, strict=True)):
                is_finite = np.isfinite(slot.values)
                if not is_finite.any():
                    continue
                rows, signed = slot.rows[is_finite], slot.values[is_finite]
                for values in (signed, np.abs(signed)):
                    slots[hashlib.sha256(rows.tobytes() + values.tobytes()).digest()] = Numbers(rows, values)
        return list(slots.values())


def _labelled_readings(value: Any) -> list[tuple[int, Floats, Ints]]:
    return [
        (way, numbers, np.array([hash(label) for label in labels], dtype=np.int64))
        for way, (numbers, labels) in readings(value)
        if len(numbers)
    ]


_remembered_readings = lru_cache(4096, typed=True)(_labelled_readings)  # Years, ratings and towns repeat.


def names_track_weights(names: Sequence[Hashable], graph: WeightedGraph) -> bool:
    """Every job publishes names, so a small sample of them keeps this quick."""
    column = CopiedColumn()
    count = graph.topology.node_count
    column._hashes.frombytes(bytes(column._hashes.itemsize * count))
    for row in np.flatnonzero(_lot(np.arange(count)) < SAMPLE_NAMES / count).tolist():
        column._hold(row, names[row])
    return column.tracks_nodes(graph)


def _lot(row: Any) -> Any:
    """Evenly spread over 0 to 1, with no period that rows could share."""
    return row * 0.6180339887498949 % 1


def _slots(rows: Sequence[int], numbers: Sequence[Floats], labels: Sequence[Ints]) -> Iterable[Numbers]:
    """By place from the start, from the end, and by label; then what each row's numbers come to."""
    counts = np.array([len(each) for each in numbers])
    values = np.concatenate(numbers)
    owners = np.repeat(rows, counts)
    starts = np.cumsum(counts) - counts
    places = np.arange(len(values)) - np.repeat(starts, counts)
    for keys in (places, np.repeat(counts, counts) - places, np.concatenate(labels)):
        order = np.argsort(keys, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            if keys is places or len(members) >= ENOUGH_ROWS:
                members = members[np.unique(owners[members], return_index=True)[1]]
                yield Numbers(owners[members], values[members])
    with np.errstate(all="ignore"):
        total, low, high = (each.reduceat(values, starts) for each in (np.add, np.minimum, np.maximum))
        summaries = (total, total / counts, low, high, high - low)
    yield from (Numbers(np.array(rows), summary) for summary in summaries)


def _distinct(slots: list[Numbers]) -> Numbers:
    if not slots:
        return Numbers(np.empty(0, np.int64), np.empty(0))
    pairs = np.unique(np.concatenate([slot.rows + 1j * np.abs(slot.values) for slot in slots]))
    return Numbers(pairs.real.astype(np.int64), pairs.imag)
