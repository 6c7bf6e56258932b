"""Whether numbers or classes follow secret ones more closely than luck explains.

Many comparisons are made, so each finding must be strong, and also unlikely after all of them are counted.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.privacy.guard.aggregates import WeightGroups
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.ranks import ranks

TRACKS = 0.8
SURPRISE = math.log(1e5)  # An unrelated value is refused less often than once in 100,000.
TOLERANCES = (1e-6, 2e-3)  # A copy in single precision, and one that was converted and rounded.
TELLING_DIGITS = 8
RARE = 5  # A few rows must match this many times as often as by luck.


class Numbers(NamedTuple):
    rows: Ints
    values: Floats

    def among(self, rows: Ints) -> "Numbers":
        """Those of the increasing `rows`, each by its place there."""
        places = np.searchsorted(rows, self.rows).clip(max=len(rows) - 1)
        known = rows[places] == self.rows
        return Numbers(places[known], self.values[known])


def _divergence(share: float, expected: float) -> float:
    """The exponent, for each row, of Chernoff's bound on seeing `share`."""
    expected = min(max(expected, 1e-12), 1 - 1e-12)
    return sum(p * math.log(p / q) for p, q in ((share, expected), (1 - share, 1 - expected)) if p > 0)


def _arrangements(values: np.ndarray) -> float:
    """The log of the number of their orders. Nothing about them can be more surprising than that."""
    sizes = np.unique(values, return_counts=True)[1]
    return math.lgamma(len(values) + 1) - sum(math.lgamma(size + 1) for size in sizes[sizes > 1])


def _beyond_luck(explained: float, fitted: int, rows: int, tests: int, *columns: np.ndarray) -> bool:
    """Whether `fitted` parameters would rarely explain that share of the variance by chance."""
    surprise = rows / 2 * _divergence(fitted / rows, explained)
    return min(surprise, *map(_arrangements, columns)) > SURPRISE + math.log(tests)


def _ranked(columns: Floats) -> Floats:
    return np.column_stack([np.ones(len(columns)), *map(ranks, columns.T)])


def _unexplained(columns: Floats, public: Floats) -> Floats:
    """What is left of each column once the public ones have explained what they can, scaled to length 1 or 0."""
    left = columns - public @ np.linalg.lstsq(public, columns)[0]
    lengths = np.linalg.norm(left, axis=0)
    return left / np.where(lengths > 1e-6 * len(left), lengths, np.inf)


def follows(slots: Sequence[Numbers], secrets: WeightGroups, aggregates: Floats) -> bool:
    """Whether the numbers at one place rise or fall with an aggregate, beyond what the degrees explain."""
    known: dict[bytes, tuple[Floats, Floats]] = {}
    for slot in slots:
        rows, values = slot.among(secrets.rows)
        if (spare := len(rows) - 1 - secrets.degrees.shape[1]) < 4:
            continue
        if rows.tobytes() not in known:  # The many places of a list share their rows.
            public = _ranked(secrets.degrees[rows])
            known = {rows.tobytes(): (public, _unexplained(_ranked(aggregates[rows])[:, 1:], public))}
        public, secret = known[rows.tobytes()]
        explained = np.square(_unexplained(ranks(values)[:, None], public).T @ secret)[0]
        for column in np.flatnonzero(explained >= TRACKS**2):
            tests = len(slots) * len(explained)
            if _beyond_luck(explained[column], 1, spare, tests, values, aggregates[rows, column]):
                return True
    return False


def classifies(labels: Ints, secrets: WeightGroups, aggregates: Floats, *, on_sight: bool = False) -> bool:
    """Labels such as 'high' and 'low': the correlation ratio of the ranks, adjusted for their number."""
    _, classes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    rows = len(classes)
    if len(sizes) < 2 or rows - len(sizes) < max(4, rows * 0.6):
        return False
    secret_ranks = _unexplained(_ranked(aggregates)[:, 1:], _ranked(secrets.degrees))
    for column, rank in enumerate(secret_ranks.T):
        explained = float((np.bincount(classes, rank) ** 2 / sizes).sum())
        adjusted = 1 - (1 - explained) * (rows - 1) / (rows - len(sizes))
        if adjusted < TRACKS**2:
            continue
        tests = aggregates.shape[1]
        if on_sight or _beyond_luck(explained, len(sizes) - 1, rows - 1, tests, classes, aggregates[:, column]):
            return True
    return False


class _Unit(NamedTuple):
    """In logarithms, a change of unit is a shift."""

    shift: float
    tolerance: float
    choices: int
    """The number of shifts that it was picked from."""


def copies(numbers: Numbers, secrets: WeightGroups, aggregates: Floats) -> bool:
    """Whether rows hold a secret of theirs, in some unit, at any place, more often than another's secret."""
    search = _CopySearch(numbers.among(secrets.rows), secrets)
    targets = _targets(secrets, aggregates)
    for place, target in enumerate(targets):
        is_aggregate = place < aggregates.shape[1]
        for unit, matched in search.matches(target):
            if is_aggregate and search.is_exact(matched, unit):
                return True
            if search.is_beyond_luck(matched, targets, place, unit):
                return True
    return False


def _targets(secrets: WeightGroups, aggregates: Floats) -> list[Numbers]:
    """Each aggregate, and for nodes any one of their weights."""
    targets = [Numbers(np.arange(len(aggregates)), column) for column in aggregates.T]
    return [*targets, Numbers(secrets.owners, secrets.weights)] if secrets.degrees.size else targets


class _CopySearch:
    """It has the numbers by row and logarithm, in one sorted array."""

    ROW = 4096.0  # Wider than the logarithm of any ratio of doubles, both ways.

    def __init__(self, numbers: Numbers, secrets: WeightGroups):
        self._secrets = secrets
        self._rows = numbers.rows[numbers.values != 0]
        self._logs = np.log(np.abs(numbers.values[numbers.values != 0]))
        self._sorted = np.append(np.sort(self._rows * self.ROW + self._logs), np.inf)
        self._holders = len(np.unique(self._rows))
        self._swaps = secrets.swaps(min(16, len(secrets.rows) - 1))

    def matches(self, target: Numbers) -> list[tuple[_Unit, Floats]]:
        """Each likely unit in which rows hold more than one distinct secret, and the secrets that they hold."""
        found = ((unit, self._matching(target, unit)) for unit in self._units(target))
        return [(unit, matched) for unit, matched in found if len(np.unique(matched)) > 1]

    def _units(self, target: Numbers) -> Iterator[_Unit]:
        """The secrets' own, and the one in which most numbers would be their row's first secret."""
        firsts = target.values[np.searchsorted(target.rows, np.arange(len(self._secrets.rows)))]
        with np.errstate(divide="ignore"):
            shifts = self._logs - np.log(np.abs(firsts))[self._rows]
        shifts = np.sort(shifts[np.isfinite(shifts)])
        for tolerance in TOLERANCES if len(shifts) else ():
            yield _Unit(0.0, tolerance, 1)
            ends = np.searchsorted(shifts, shifts + 2 * tolerance)
            best = int(np.argmax(ends - np.arange(len(shifts))))
            yield _Unit(float(shifts[best] + shifts[ends[best] - 1]) / 2, tolerance, len(shifts))

    def _matching(self, target: Numbers, unit: _Unit) -> Floats:
        """For each row that holds one of its secrets, that secret."""
        with np.errstate(divide="ignore"):
            wanted = target.rows * self.ROW + np.log(np.abs(target.values)) + unit.shift
        nearest = self._sorted[np.searchsorted(self._sorted, wanted - unit.tolerance)]
        found = np.flatnonzero(nearest <= wanted + unit.tolerance)
        return target.values[found[np.unique(target.rows[found], return_index=True)[1]]]

    def is_exact(self, matched: Floats, unit: _Unit) -> bool:
        """Every row matches: too few for statistics, perhaps, but with too many digits for luck."""
        if unit.tolerance != TOLERANCES[0] or len(matched) < self._holders or len(self._rows) > 8 * self._holders:
            return False
        distinct = np.unique(matched)
        return _digits(distinct[1:] if unit.choices > 1 else distinct) >= TELLING_DIGITS  # A picked unit explains one.

    def is_beyond_luck(self, matched: Floats, targets: list[Numbers], place: int, unit: _Unit) -> bool:
        """Most rows match, or a few do far more often than they match other rows' secrets."""
        holders, target = self._holders, targets[place]
        distinct = len(np.unique(matched))
        shuffled = [self._matching(world[place], unit) for world in self._shuffled_targets]
        if len(matched) < TRACKS * holders and distinct < RARE * _usual([*map(np.unique, shuffled)]):
            return False  # Further trials could only make it more usual.
        # Shuffling breaks up nodes whose weights are all small, and those match small numbers by luck.
        swapped = [self._matching(Numbers(swap[target.rows], target.values), unit) for swap in self._swaps]
        trials = (shuffled, swapped or shuffled)
        seen, expected = len(matched), max(map(_usual, trials))
        if not seen - expected >= TRACKS * (holders - expected) > 0:
            # Rows that repeat one pair of numbers are one coincidence, so a few rows count by their distinct secrets.
            seen, expected = distinct, max(_usual([*map(np.unique, trial)]) for trial in trials)
            if seen < RARE * expected:
                return False
        surprise = holders * _divergence(seen / holders, expected / holders)
        return surprise > SURPRISE + math.log(4 * unit.choices * len(targets))

    @cached_property
    def _shuffled_targets(self) -> list[list[Numbers]]:
        random = np.random.default_rng(0)
        worlds = [self._secrets.shuffled(random) for _ in range(np.clip(3000 // len(self._secrets.weights), 2, 30))]
        return [_targets(world, world.aggregates()) for world in worlds]


def _usual(matches: list[Floats]) -> float:
    return (sum(map(len, matches)) + 1) / len(matches)


def _digits(values: Floats) -> int:
    """Their first digits count only if there are several values, since small whole numbers match by luck."""
    counted = values[:100]
    later_digits = sum(len(f"{abs(value):.5e}"[2:7].rstrip("0")) for value in counted)
    return later_digits + len(counted) if len(values) > 2 else later_digits
