"""The method for whole numbers: a local search that changes one weight at a time.

It picks a violated inequality, and makes the change to one of its weights that lowers a penalty the most. Where no
change helps, that inequality's penalty rises, as in Morris's breakout method. An inequality that is not linear counts
by its slopes, so it is measured again after a few changes.

Where whole numbers are fine enough, a short descent first widens the margins to about one of them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.inequalities import Search
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engines.pool import Pool
from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, subroutine
from neo4j_anonimos.support.hashing import mix

INVERSE, LOGARITHM, PLAIN = range(3)  # The function of the weights in which an inequality is linear.
CLEAR = 2e-7  # Of the dearest cost, or the largest weight.
FEWEST_HELD = 2_000
SIGHT_FOR_WEIGHTS = 0.7
EFFORT = 16
CANDIDATES = 12
TURNS_PER_VIOLATED = 30
FEWEST_TURNS = 100
MOST_VISITS, MOST_WORK, FEWEST_RETREATS = 3e8, 2e9, 3  # Visits for each survey, and work in all.


class _Table(NamedTuple):
    """The inequalities at hand, by row and by column. Each is scaled so that a usual change moves it by 1."""

    starts: Ints
    columns: Ints
    factors: Floats
    column_starts: Ints
    rows: Ints
    column_factors: Floats
    forms: Ints
    surplus: Floats
    """Negative where one is violated."""
    penalties: Floats


class WholeNumbers:
    def __init__(self, model: Model, pool: Pool, start: Floats, allowed: tuple[float, float], key: Key):
        """`pool` has the model's inequalities on costs, with every edge a variable."""
        self._model = model
        self._pool = pool
        self._allowed = allowed
        self.weights = start.copy()
        self._work = 0
        self._seed = int(edge_draws(model.topology, key, "whole numbers")[0] * 2**52)
        pool.budget = max(pool.budget, FEWEST_HELD)

    def survey(self) -> tuple[int, float]:
        model, weights, pool = self._model, self.weights, self._pool
        costs = model.converted(weights)
        clear = CLEAR * costs.max()
        pool.refill(np.append(costs, model.scale), costs.max(), clear, clear)
        self._parts = [(pool.inequalities.matrix, pool.slack - clear, INVERSE if model.inverted else PLAIN)]
        for facts in model.weight_facts:
            facts.revise(weights, facts.least)
            if facts.linear:
                point = np.append(weights, 1.0)
                (found,) = facts.tight_inequalities(point, model.variables, Search(np.inf, pool.budget))
                self._parts.append((found.matrix, found.matrix @ point - CLEAR * weights.max(), PLAIN))
            else:
                slack, slopes = facts.linearize(weights, min(SIGHT_FOR_WEIGHTS, 4 / np.median(weights)), EFFORT)
                self._parts.append((slopes, slack - facts.least, LOGARITHM))
        self._violated = sum(int((surplus < 0).sum()) for _, surplus, _ in self._parts)
        return self._violated, self._violated

    def improve(self) -> None:
        table = self._table()
        turns = max(TURNS_PER_VIOLATED * self._violated, FEWEST_TURNS)
        violated, place = np.empty((2, len(table.surplus)), np.int64)
        lowest, highest = map(float, self._allowed)
        visited = _mend(table, self.weights, lowest, highest, turns, self._seed, violated, place)
        self._seed += turns * (CANDIDATES + 1)
        self._work += visited + 50 * (len(table.factors) + len(self.weights))

    def retreat(self, times: int) -> bool:
        """Chance plays a part, so it goes on for as long as that is cheap."""
        return times <= FEWEST_RETREATS or self._work < MOST_WORK

    def _table(self) -> _Table:
        weights = self.weights
        count = len(self.weights)
        steps = {INVERSE: 1 / (weights * (weights + 1)), LOGARITHM: np.log1p(1 / weights), PLAIN: np.ones(count)}
        matrices = [sparse.csr_array(matrix[:, :count], dtype=np.float64) for matrix, _, _ in self._parts]
        sizes = [
            each.power(2) @ np.square(steps[form]) for each, (_, _, form) in zip(matrices, self._parts, strict=True)
        ]
        matrix = sparse.vstack(matrices, format="csr")
        size = np.sqrt(np.concatenate(sizes)) + 1e-300
        matrix.data /= np.repeat(size, np.diff(matrix.indptr))
        by_column = matrix.tocsc()
        forms = np.concatenate([np.full(len(surplus), form, np.int8) for _, surplus, form in self._parts])
        surplus = np.concatenate([surplus for _, surplus, _ in self._parts]) / size
        arrays = [
            part
            for each in (matrix, by_column)
            for part in (each.indptr.astype(np.int64), each.indices.astype(np.int32), each.data)
        ]
        return _Table(*arrays, forms, surplus, np.ones(len(surplus)))  # type: ignore[call-arg]


@kernel
def _mend(
    table: _Table, weights: Floats, lowest: float, highest: float, turns: int, seed: int, violated: Ints, place: Ints
) -> int:
    """Change `weights` until nothing is violated, or the turns run out. Returns the entries visited.

    The first `count` of `violated` are the rows whose surplus is negative, and `place` says where each is among them.
    """
    surplus = table.surplus
    count = 0
    visited = 0
    for row in range(len(surplus)):
        place[row], violated[count] = count, row
        count += surplus[row] < 0
    for _ in range(turns):
        if not count or visited > MOST_VISITS:
            break
        row = violated[_draw(seed, count)]
        seed += 1
        first = table.starts[row]
        length = table.starts[row + 1] - table.starts[row]
        form = table.forms[row]
        best_gain = 0.0
        best_edge = -1
        best_weight = 0.0
        for turn in range(min(length, CANDIDATES)):
            entry = first + (turn if length <= CANDIDATES else _draw(seed, length))
            seed += 1
            edge, factor = table.columns[entry], table.factors[entry]
            way = 1.0 if (factor > 0) != (form == INVERSE) else -1.0
            enough = _undone(form, _of(form, weights[edge]) - surplus[row] / factor)
            for weight in (weights[edge] + way, np.ceil(way * min(enough, 2 * weights[edge] + 3)) * way):
                weight = min(max(weight, lowest), highest)
                gain = _gain(table, edge, weights[edge], weight) * (1 + _draw(seed + entry, 1000) / 2000)
                visited += table.column_starts[edge + 1] - table.column_starts[edge]
                if gain > best_gain:
                    best_gain, best_edge, best_weight = gain, edge, weight
        if best_edge < 0:
            table.penalties[row] *= 1.3
            table.penalties[row] += 0.5
            continue
        for entry in range(table.column_starts[best_edge], table.column_starts[best_edge + 1]):
            other = table.rows[entry]
            was = surplus[other] < 0
            form = table.forms[other]
            surplus[other] += table.column_factors[entry] * (_of(form, best_weight) - _of(form, weights[best_edge]))
            if was and surplus[other] >= 0:
                count -= 1
                violated[place[other]], place[violated[count]] = violated[count], place[other]
            elif not was and surplus[other] < 0:
                violated[count] = other
                place[other] = count
                count += 1
        weights[best_edge] = best_weight
    return visited


@subroutine
def _gain(table: _Table, edge: int, old: float, new: float) -> float:
    """How much the penalty falls. An inequality costs something for being violated, and more for how far."""
    changes = (1 / new - 1 / old, np.log(new / old), new - old)
    gain = 0.0
    for entry in range(table.column_starts[edge], table.column_starts[edge + 1]):
        row = table.rows[entry]
        before = table.surplus[row]
        after = before + table.column_factors[entry] * changes[table.forms[row]]
        if before < 0 or after < 0:
            gain += table.penalties[row] * (((before < 0) - (after < 0)) * 0.3 + min(after, 0.0) - min(before, 0.0))
    return gain


@subroutine
def _of(form: int, weight: float) -> float:
    if form == INVERSE:
        return 1 / weight
    return np.log(weight) if form == LOGARITHM else weight


@subroutine
def _undone(form: int, value: float) -> float:
    if form == INVERSE:
        return 1 / value if value > 0 else np.inf
    return np.exp(value) if form == LOGARITHM else value


@subroutine
def _draw(seed: int, below: int) -> np.int64:
    return np.int64(mix(seed) >> np.uint64(1)) % below
