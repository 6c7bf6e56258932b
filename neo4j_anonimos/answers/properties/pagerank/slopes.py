"""How the weights move one PageRank score against another. The slopes come from running the iteration backwards."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.weight_facts import Linearization
from neo4j_anonimos.answers.properties.pagerank.flow import STEPS, Flow
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, allocating_kernel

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
    shallow = walk._replace(depth=min(depth, walk.depth), pruning=0.0)
    slopes, edges, starts, _ = _slopes(shallow, scores, pairs)
    return sparse.csr_array((slopes, edges, starts), shape=(len(pairs.higher), walk.edge_count))


def compare_scores(
    walk: Walk, scores: Floats, pairs: Pairs, below: float, least_factors: Floats | float = 1.0
) -> Linearization:
    """For each ranking, `scores` has a row for each step, the last first. A single row stands for every step."""
    slack = np.log(scores[pairs.rankings, 0, pairs.higher] / scores[pairs.rankings, 0, pairs.lower])
    slopes, edges, starts, sizes = _slopes(walk, scores, pairs)
    factors = np.maximum(STIFF / np.maximum(sizes, NOISE), least_factors)
    slopes *= np.repeat(factors, np.diff(starts))
    matrix = sparse.csr_array((slopes, edges, starts), shape=(len(slack), walk.edge_count))
    needed = (slack * factors < below) & ((sizes >= NOISE) | (slack <= -NOISE))
    return Linearization((slack * factors)[needed], matrix if needed.all() else matrix[needed])


@allocating_kernel
def _slopes(walk: Walk, rankings: Floats, pairs: Pairs) -> tuple[Floats, Ints, Ints, Floats]:
    """The larger slopes as a CSR matrix, and the size of each row before the smaller were left out.

    `effect` is what a little more score at a node, so many steps before the end, does to the inequality. Each step
    passes it from the `front` back along the incoming arcs. Nothing is cleared between rows: `node_row`, `edge_row` and
    `reached_in` say in which row or turn an entry was last set, and any other entry counts as 0.
    """
    arcs, higher, lower = walk.incoming, pairs.higher, pairs.lower
    last = rankings.shape[1] - 1
    count = rankings.shape[2]
    effect, earlier, passed_on = np.zeros(count), np.zeros(count), np.zeros(count)
    front, reached, tails = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    reached_in = np.full(count, -1)
    node_row = np.full(count, -1)
    edge_row = np.full(walk.edge_count, -1, np.int32)
    slopes = np.empty(walk.edge_count)
    touched = np.empty(walk.edge_count, np.int32)
    data = np.empty(0)
    edges = np.empty(0, np.int32)
    starts = np.zeros(len(higher) + 1, np.int32)
    sizes = np.zeros(len(higher))
    turn = 0
    for row in range(len(higher)):
        scores = rankings[pairs.rankings[row]]
        front[0] = higher[row]
        front[1] = lower[row]
        width = 2
        tail_count = 0
        edge_count = 0
        largest = 0.0
        effect[front[0]] = 1 / scores[0, front[0]]
        effect[front[1]] = -1 / scores[0, front[1]]
        for step in range(walk.depth):
            later = scores[min(step, last)]
            before = scores[min(step + 1, last)]
            enough = 10 * walk.pruning * largest
            found = 0
            turn += 1
            for head in front[:width]:
                if abs(effect[head]) * later[head] <= enough:
                    continue
                for arc in range(arcs.starts[head], arcs.starts[head + 1]):
                    tail, edge = arcs.tails[arc], arcs.edges[arc]
                    through = walk.damping * walk.shares[arc] * effect[head]
                    if abs(through) * before[tail] < FAINT * walk.pruning * largest:
                        continue
                    if reached_in[tail] != turn:
                        reached_in[tail] = turn
                        earlier[tail] = 0
                        reached[found] = tail
                        found += 1
                    if node_row[tail] != row:
                        node_row[tail] = row
                        passed_on[tail] = 0
                        tails[tail_count] = tail
                        tail_count += 1
                    if edge_row[edge] != row:
                        edge_row[edge] = row
                        slopes[edge] = 0
                        touched[edge_count] = edge
                        edge_count += 1
                    earlier[tail] += through
                    passed_on[tail] += through * before[tail]
                    slopes[edge] += through * before[tail]
                    largest = max(largest, abs(through) * before[tail] * (1 - walk.shares[arc]))
            effect, earlier = earlier, effect
            front, reached = reached, front
            width = found
            if not width:
                break
        for tail in tails[:tail_count]:  # A heavier edge takes its gain from the others of its node.
            if abs(passed_on[tail]) > walk.pruning * largest / 10:
                for arc in walk.outgoing[walk.outgoing_starts[tail] : walk.outgoing_starts[tail + 1]]:
                    edge = arcs.edges[arc]
                    if edge_row[edge] != row:
                        edge_row[edge] = row
                        slopes[edge] = 0
                        touched[edge_count] = edge
                        edge_count += 1
                    slopes[edge] -= walk.shares[arc] * passed_on[tail]
        steepest = 0.0
        end = starts[row]
        for edge in touched[:edge_count]:
            sizes[row] = sizes[row] + abs(slopes[edge])
            steepest = max(steepest, abs(slopes[edge]))
        if end + edge_count > len(data):
            data = np.concatenate((data, np.empty(end + edge_count)))
            edges = np.concatenate((edges, np.empty(end + edge_count, np.int32)))
        for edge in touched[:edge_count]:
            if abs(slopes[edge]) > 2 * walk.pruning * steepest:
                data[end] = slopes[edge]
                edges[end] = edge
                end += 1
        starts[row + 1] = end
    return data[: starts[-1]].copy(), edges[: starts[-1]].copy(), starts, sizes
