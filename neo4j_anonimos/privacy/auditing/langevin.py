"""The sampler's steps. They are most of an audit's time, so a whole run of them is one kernel.

Each edge has a normal score, and its weight is that quantile of the known distribution. Langevin steps move the scores
under their prior, and a Huber penalty on each violated inequality. An inequality's slack counts as a share of all the
costs that it compares. The time goes into reading terms, so where those are many, each step reads only a part of the
inequalities, and counts them more. Momentum evens that out.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.solve.engines.matrix_products import row_times
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, subroutine

EDGE_OF_GRID, POINTS = 4.0, 2049
GRID = np.linspace(-EDGE_OF_GRID, EDGE_OF_GRID, POINTS)
STEP = 0.35
MOMENTUM = 0.92
HEAT = 0.4  # Below 1, since long steps and forgotten inequalities add noise of their own. So does reading in parts.
RUN = 128  # Inequalities that are read together.


class Rows(NamedTuple):
    """A sparse matrix in CSR form, with unsigned indices."""

    starts: Ints
    edges: Ints
    data: np.ndarray


class Terms(NamedTuple):
    """Inequalities on costs. A term is one small number: its slot in a `table` of costs times coefficients."""

    starts: Ints
    slots: Ints
    edges: Ints
    coefficients: Floats
    table: np.ndarray
    pulls: np.ndarray
    """These four go by slot."""
    parts: int


def terms_of(matrix: sparse.csr_array, count: int, parts: int) -> Terms:
    """Nearly all coefficients are 1 or -1. Any other gets a slot of its own."""
    others = np.flatnonzero(np.abs(matrix.data) != 1)
    edges = np.concatenate([np.tile(np.arange(count), 2), matrix.indices[others]]).astype(np.uint32)
    coefficients = np.concatenate([np.repeat([1.0, -1.0], count), matrix.data[others]])
    slots = matrix.indices.astype(np.uint16 if len(edges) <= 2**16 else np.uint32)
    slots += (matrix.data < 0) * slots.dtype.type(count)
    slots[others] = 2 * count + np.arange(len(others))
    table, pulls = np.zeros((2, len(edges)))
    return Terms(matrix.indptr.astype(np.uint32), slots, edges, coefficients, table, pulls, parts)


class Prior(NamedTuple):
    costs: Floats
    logs: Floats
    slopes: Floats
    """For each score of the GRID: the cost, the logarithm of the weight, and its slope."""
    quantiles: Floats
    """The scores of all the edges in order, if they followed the known distribution."""
    cost_sign: float
    """1 if a cost grows with its weight, and otherwise -1."""


class Walkers(NamedTuple):
    """By edge."""

    scores: Floats
    speeds: Floats
    squares: Floats
    """The recent force, squared. A step is shorter where that is large."""
    costs: Floats
    logs: Floats
    pulls: Floats


class OnWeights(NamedTuple):
    """Inequalities in the logarithms of the weights: `constants` + `slopes` × logarithms > 0."""

    constants: Floats
    slopes: Rows


@kernel
def read_scores(prior: Prior, walkers: Walkers) -> None:
    for edge in range(len(walkers.scores)):
        point = _nearest_point(walkers.scores[edge])
        walkers.costs[edge] = prior.costs[point]
        walkers.logs[edge] = prior.logs[point]


@kernel
def walk(
    prior: Prior, walkers: Walkers, on_costs: Terms, on_weights: OnWeights,
    width: float, noise: Floats, offsets: Ints, tally: Floats, sums: Floats,
) -> None:  # fmt: skip
    """A burst of steps for each row of `offsets`, which say where each step's `noise` begins.

    The `sums` gain the scores after each burst, and their squares.
    """
    turn = 0
    for burst in range(len(offsets)):
        for offset in offsets[burst]:
            turn = (turn + 1) % on_costs.parts
            _pull_costs(on_costs, turn, width, prior.cost_sign, walkers)
            _pull_logs(on_weights, walkers.logs, width, walkers.pulls)
            _move(prior, walkers, noise[offset:], HEAT / np.sqrt(on_costs.parts))
            read_scores(prior, walkers)
        _keep_scale(prior, walkers.scores, tally)
        read_scores(prior, walkers)
        for edge in range(len(walkers.scores)):
            sums[0, edge] += walkers.scores[edge]
            sums[1, edge] += walkers.scores[edge] ** 2


@subroutine
def _nearest_point(score: float) -> np.uint32:
    return np.uint32((score + EDGE_OF_GRID) * ((POINTS - 1) / (2 * EDGE_OF_GRID)) + 0.5)


@subroutine
def _pull_costs(terms: Terms, turn: int, width: float, cost_sign: float, walkers: Walkers) -> None:
    """Add how the logarithm of each weight would lower the penalty on this turn's part."""
    starts, slots, edges, coefficients, table, pulls, parts = terms
    count = len(starts) - 1
    for slot in range(len(table)):
        table[slot] = coefficients[slot] * walkers.costs[edges[slot]]
    for first in range(turn * RUN, count, parts * RUN):
        for row in range(np.uint64(first), np.uint64(min(first + RUN, count))):  # Unsigned indices need no checks.
            start, end = starts[row], starts[row + np.uint64(1)]
            slack = 0.0
            for term in range(start, end):
                slack += table[slots[term]]
            if slack < 0:
                size = 0.0
                for term in range(start, end):
                    size += abs(table[slots[term]])
                slack /= size
                force = parts * min(-slack / width, 1.0) / (width * size)
                for term in range(start, end):
                    pulls[slots[term]] += force * (1 - slack * np.sign(table[slots[term]]))
    for slot in range(len(table)):
        walkers.pulls[edges[slot]] += cost_sign * table[slot] * pulls[slot]
        pulls[slot] = 0


@subroutine
def _pull_logs(inequalities: OnWeights, logs: Floats, width: float, pulls: Floats) -> None:
    constants, rows = inequalities
    for row in range(len(constants)):
        slack = constants[row] + row_times(rows.starts, rows.edges, rows.data, row, logs)
        if slack < 0:
            force = min(-slack / width, 1.0) / width
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                pulls[rows.edges[entry]] += force * rows.data[entry]


@subroutine
def _move(prior: Prior, walkers: Walkers, noise: Floats, heat: float) -> None:
    """It uses up the pulls."""
    shaking = np.sqrt(heat * (1 - MOMENTUM**2))
    scores, speeds, squares, _, _, pulls = walkers
    for edge in range(len(scores)):
        pulls[edge] *= prior.slopes[_nearest_point(scores[edge])]
    for edge in range(len(scores)):  # With no table to look up, this loop runs on the processor's vectors.
        force = pulls[edge] - scores[edge]
        pulls[edge] = 0
        squares[edge] += 0.02 * (1 + force * force - squares[edge])
        length = STEP / np.sqrt(squares[edge])
        speeds[edge] = MOMENTUM * speeds[edge] + length * force + shaking * noise[edge]
        scores[edge] = min(max(scores[edge] + length * speeds[edge], -EDGE_OF_GRID), EDGE_OF_GRID)


@subroutine
def _keep_scale(prior: Prior, scores: Floats, tally: Floats) -> None:
    """Inequalities hold at any scale, so the scores would drift away from the known distribution."""
    for point in range(POINTS):
        tally[point] = 0
    for score in scores:
        tally[_nearest_point(score)] += 1
    below = 0.0
    for point in range(POINTS):  # Each count becomes the score that its rank should have.
        here = tally[point]
        tally[point] = prior.quantiles[min(int(below + here / 2), len(scores) - 1)]
        below += here
    for edge in range(len(scores)):
        scores[edge] += 0.3 * (tally[_nearest_point(scores[edge])] - scores[edge])
