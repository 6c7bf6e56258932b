"""How the weights move one PageRank score against another. The slopes come from running the iteration backwards."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.weight_facts import Linearization
from neo4j_anonimos.answers.properties.pagerank.flow import STEPS, Flow
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel, kernel, subroutine

PRUNING = 0.01  # Of an inequality's largest slope, at the least effort.
STIFF = 0.05  # An inequality whose slopes add up to less is held by the structure, and is asked for that much less.
FAINT = 0.1  # Of the pruning. Less is not even added up.
NOISE = 1e-9


class Walk(NamedTuple):
    incoming: Arcs
    shares: Floats
    outgoing_starts: Ints
    outgoing: Ints
    damping: float
    depth: int
    pruning: float
    edge_count: int


class Pairs(NamedTuple):
    """In each one's ranking, the higher node must have the higher score."""

    rankings: Ints
    higher: Ints
    lower: Ints


def walks(flow: Flow, inflow: sparse.csr_array, effort: int) -> list[Walk]:
    """For the early scores, and for the converged ones."""
    graph = flow.incoming, inflow.data, flow.topology.arcs.starts, flow.outgoing, flow.damping
    depths = STEPS, int(np.log(NOISE) / np.log(flow.damping)) + 1
    return [Walk(*graph, depth, PRUNING / effort**4, flow.topology.edge_count) for depth in depths]


def in_one_ranking(higher: Ints, lower: Ints) -> Pairs:
    return Pairs(np.zeros(len(higher), np.int64), higher.astype(np.int64), lower.astype(np.int64))


def all_slopes(walk: Walk, scores: Floats, pairs: Pairs, depth: int) -> sparse.csr_array:
    """Those of the last `depth` steps, however small."""
    return _slopes(walk._replace(depth=min(depth, walk.depth), pruning=0.0), scores, pairs)[0]


def compare_scores(
    walk: Walk, scores: Floats, pairs: Pairs, below: float, least_factors: Floats | float = 1.0
) -> Linearization:
    """For each ranking, `scores` has a row for each step, the last first. A single row stands for every step."""
    slack = np.log(scores[pairs.rankings, 0, pairs.higher] / scores[pairs.rankings, 0, pairs.lower])
    matrix, sizes = _slopes(walk, scores, pairs)
    factors = np.maximum(STIFF / np.maximum(sizes, NOISE), least_factors)
    matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
    needed = (slack * factors < below) & ((sizes >= NOISE) | (slack <= -NOISE))
    return Linearization((slack * factors)[needed], matrix if needed.all() else matrix[needed])


class _Sums(NamedTuple):
    """A few sums among many places. They are cleared in the time that they took to add."""

    values: Floats
    is_listed: Flags
    places: Ints
    length: Ints
    """Its one item says how many `places` are listed."""


def _no_sums(size: int) -> _Sums:
    return _Sums(np.empty(size), np.zeros(size, np.bool_), np.empty(size, np.uint32), np.zeros(1, np.int64))


@subroutine
def _add(sums: _Sums, place: int, amount: float) -> None:
    if not sums.is_listed[place]:
        sums.is_listed[place], sums.values[place] = True, 0.0
        sums.places[sums.length[0]] = place
        sums.length[0] += 1
    sums.values[place] += amount


@subroutine
def _clear(sums: _Sums) -> None:
    for place in sums.places[: sums.length[0]]:
        sums.is_listed[place] = False
    sums.length[0] = 0


def _slopes(walk: Walk, rankings: Floats, pairs: Pairs) -> tuple[sparse.csr_array, Floats]:
    """A row of the larger slopes for each pair, and the size of each row before the smaller were left out."""
    at_nodes = tuple(_no_sums(rankings.shape[2]) for _ in range(3))
    *rows, sizes = _rows_of_slopes(walk, rankings, pairs, _no_sums(walk.edge_count), at_nodes)
    return sparse.csr_array(tuple(rows), shape=(len(sizes), walk.edge_count)), sizes


@allocating_kernel
def _rows_of_slopes(
    walk: Walk, rankings: Floats, pairs: Pairs, slopes: _Sums, at_nodes: tuple[_Sums, ...]
) -> tuple[Floats, Ints, Ints, Floats]:
    effect, earlier, passed_on = at_nodes
    data, edges = [], []
    starts, sizes = np.zeros(len(pairs.higher) + 1, np.int32), np.zeros(len(pairs.higher))
    for row in range(len(sizes)):
        scores = rankings[pairs.rankings[row]]
        for sums in (slopes, effect, passed_on):
            _clear(sums)
        _add(effect, pairs.higher[row], 1 / scores[0, pairs.higher[row]])
        _add(effect, pairs.lower[row], -1 / scores[0, pairs.lower[row]])
        largest = _walk_back(walk, scores, effect, earlier, passed_on, slopes)
        _share_losses(walk, passed_on, walk.pruning * largest / 10, slopes)
        steepest = 0.0
        for edge in slopes.places[: slopes.length[0]]:
            sizes[row] += abs(slopes.values[edge])
            steepest = max(steepest, abs(slopes.values[edge]))
        for edge in slopes.places[: slopes.length[0]]:
            if abs(slopes.values[edge]) > 2 * walk.pruning * steepest:
                data.append(slopes.values[edge])
                edges.append(edge)
        starts[row + 1] = len(data)
    return np.array(data), np.array(edges, np.int32), starts, sizes


@kernel
def _walk_back(walk: Walk, scores: Floats, effect: _Sums, earlier: _Sums, passed_on: _Sums, slopes: _Sums) -> float:
    """Add what each edge gains the inequality to its slope, and to what its tail has `passed_on`. Returns the largest.

    `effect` is what a little more score at a node, so many steps before the end, does to the inequality. Each step
    passes it back along the incoming arcs.
    """
    arcs, last = walk.incoming, len(scores) - 1
    largest = 0.0
    for step in range(walk.depth):
        later, before = scores[min(step, last)], scores[min(step + 1, last)]
        enough = 10 * walk.pruning * largest
        _clear(earlier)
        for head in effect.places[: effect.length[0]]:
            if abs(effect.values[head]) * later[head] <= enough:
                continue
            for arc in range(arcs.starts[head], arcs.starts[head + 1]):
                tail = arcs.tails[arc]
                through = walk.damping * walk.shares[arc] * effect.values[head]
                gain = through * before[tail]
                if abs(gain) >= FAINT * walk.pruning * largest:
                    _add(earlier, tail, through)
                    _add(passed_on, tail, gain)
                    _add(slopes, arcs.edges[arc], gain)
                    largest = max(largest, abs(gain) * (1 - walk.shares[arc]))
        effect, earlier = earlier, effect
        if not effect.length[0]:
            break
    return largest


@kernel
def _share_losses(walk: Walk, passed_on: _Sums, least: float, slopes: _Sums) -> None:
    """A heavier edge takes its gain from the others of its node."""
    for tail in passed_on.places[: passed_on.length[0]]:
        if abs(passed_on.values[tail]) > least:
            for arc in walk.outgoing[walk.outgoing_starts[tail] : walk.outgoing_starts[tail + 1]]:
                _add(slopes, walk.incoming.edges[arc], -walk.shares[arc] * passed_on.values[tail])
