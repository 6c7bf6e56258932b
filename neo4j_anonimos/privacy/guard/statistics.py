"""Whether numbers or classes follow secret ones more closely than luck explains.

Many comparisons are made, so each finding must be strong, and also unlikely after all of them are counted.
"""

import math
from collections.abc import Iterator, Sequence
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


class _Sizes:
    """Numbers by row and logarithm in one sorted array, so that a change of unit is a shift."""

    ROW = 4096.0  # Wider than the logarithm of any ratio of doubles, both ways.

    def __init__(self, numbers: Numbers):
        self.rows = numbers.rows[numbers.values != 0]
        self.logs = np.log(np.abs(numbers.values[numbers.values != 0]))
        self._sorted = np.append(np.sort(self.rows * self.ROW + self.logs), np.inf)

    def matching(self, secret: Numbers, shift: float, tolerance: float) -> Numbers:
        """For each row that holds one of its secrets, that secret."""
        with np.errstate(divide="ignore"):
            wanted = secret.rows * self.ROW + np.log(np.abs(secret.values)) + shift
        found = np.flatnonzero(self._sorted[np.searchsorted(self._sorted, wanted - tolerance)] <= wanted + tolerance)
        rows, first = np.unique(secret.rows[found], return_index=True)
        return Numbers(rows, secret.values[found[first]])

    def units(self, secret: Floats) -> Iterator[tuple[float, float, int]]:
        """Shifts worth trying, each with its tolerance and the number of shifts that it was picked from."""
        with np.errstate(divide="ignore"):
            shifts = self.logs - np.log(np.abs(secret))[self.rows]
        shifts = np.sort(shifts[np.isfinite(shifts)])
        if not len(shifts):
            return
        for tolerance in TOLERANCES:
            yield 0.0, tolerance, 1
            ends = np.searchsorted(shifts, shifts + 2 * tolerance)
            best = int(np.argmax(ends - np.arange(len(shifts))))
            yield float(shifts[best] + shifts[ends[best] - 1]) / 2, tolerance, len(shifts)


def _targets(secrets: WeightGroups, aggregates: Floats) -> list[Numbers]:
    """Each aggregate, and for nodes any one of their weights."""
    targets = [Numbers(np.arange(len(aggregates)), column) for column in aggregates.T]
    return [*targets, Numbers(secrets.owners, secrets.weights)] if secrets.degrees.size else targets


def copies(numbers: Numbers, secrets: WeightGroups, aggregates: Floats) -> bool:
    """Whether rows hold a secret of theirs, in some unit, at any place, more often than another's secret."""
    sizes = _Sizes(numbers.among(secrets.rows))
    holders = len(np.unique(sizes.rows))
    targets = _targets(secrets, aggregates)
    random = np.random.default_rng(0)
    worlds: list[list[Numbers]] = []
    swaps = secrets.swaps(min(16, len(secrets.rows) - 1))
    for index, target in enumerate(targets):
        firsts = target.values[np.searchsorted(target.rows, np.arange(len(secrets.rows)))]
        for shift, tolerance, choices in sizes.units(firsts):
            matched = sizes.matching(target, shift, tolerance).values
            distinct = np.unique(matched)
            if len(distinct) < 2:
                continue
            whole = tolerance == TOLERANCES[0] and len(matched) == holders and index < aggregates.shape[1]
            unfitted = distinct[1:] if choices > 1 else distinct  # A unit that was picked explains one match.
            if whole and len(sizes.rows) <= 8 * holders and _digits(unfitted) >= TELLING_DIGITS:
                return True  # Too few rows for statistics, perhaps, but too many digits for luck.
            while len(worlds) < min(30, max(2, 3000 // len(secrets.weights))):
                world = secrets.shuffled(random)
                worlds.append(_targets(world, world.aggregates()))
            lucky = [sizes.matching(world[index], shift, tolerance).values for world in worlds]
            if len(matched) < TRACKS * holders and len(distinct) < RARE * _usual([*map(np.unique, lucky)]):
                continue  # Further trials could only make it more usual.
            # Shuffling breaks up nodes whose weights are all small, and those match small numbers by luck.
            swapped = [sizes.matching(Numbers(swap[target.rows], target.values), shift, tolerance) for swap in swaps]
            trials = (lucky, [each.values for each in swapped] or lucky)
            needed = SURPRISE + math.log(4 * choices * len(targets))
            usual = max(map(_usual, trials))
            mostly = len(matched) - usual >= TRACKS * (holders - usual) > 0
            # Rows that repeat one pair of numbers are one coincidence, so a few rows count by their distinct secrets.
            usual_distinct = max(_usual([*map(np.unique, trial)]) for trial in trials)
            seen, expected = (len(matched), usual) if mostly else (len(distinct), usual_distinct)
            is_frequent = mostly or seen >= RARE * expected
            if is_frequent and holders * _divergence(seen / holders, expected / holders) > needed:
                return True
    return False


def _usual(matches: list[Floats]) -> float:
    return (sum(map(len, matches)) + 1) / len(matches)


def _digits(values: Floats) -> int:
    """Their first digits count only if there are several values, since small whole numbers match by luck."""
    counted = values[:100]
    later_digits = sum(len(f"{abs(value):.5e}"[2:7].rstrip("0")) for value in counted)
    return later_digits + len(counted) if len(values) > 2 else later_digits
