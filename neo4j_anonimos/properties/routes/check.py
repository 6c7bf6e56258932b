"""Checking routes and rankings.

Find each source's routes on the release, as an analyst would. They must win there by a margin. They are
shortest on the original exactly when no edge offers a shortcut, so the original needs no search of its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.blocks import source_blocks
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, subroutine
from neo4j_anonimos.verification.trial import EXAMPLES, ROUNDING, Outcome, Trial

RIGHT, NOT_SHORTEST, NOT_CLEAR, MISRANKED, RANK_NOT_CLEAR, COST_MOVED = range(6)
FAULTS = {
    NOT_SHORTEST: "The route from {source} to {node} is not a shortest one on the original.",
    NOT_CLEAR: "The route from {source} to {node} ties, or nearly, with another on the release.",
    MISRANKED: "{node} has the wrong place among the nodes nearest to {source}.",
    RANK_NOT_CLEAR: "{node} ties, or nearly, with another node for its distance from {source}.",
    COST_MOVED: "The cost of the route from {source} to {node} moved by more than --keep-costs allows.",
}


class Question(NamedTuple):
    arcs: Arcs
    original: Floats
    release: Floats
    """Both are costs, by arc."""
    size: int
    ranked: bool
    epsilon: float
    margin: float


def check(kept: Property, trial: Trial) -> Iterator[Outcome]:
    topology, workers, arcs = trial.topology, trial.workers, trial.topology.arcs
    old, new = trial.costs()
    by_arc = (old, new) if topology.directed else (old[arcs.edges], new[arcs.edges])
    everyone, names = topology.node_count - 1, topology.nodes
    for name in kept.names:
        size = min(kept.keeping.k or everyone, everyone) if name == "nearest" else everyone
        question = Question(
            arcs, *by_arc, size, name == "nearest", float(kept.keeping.keep_costs or np.inf), trial.margin
        )
        blocks = source_blocks(trial.sources, topology, size)
        for checked, wrong, examples in workers.map(check_sources, blocks, workers.share(question), stage="Verifying"):
            named = [FAULTS[fault].format(source=names[source], node=names[node]) for source, node, fault in examples]
            yield Outcome(checked, wrong, named)


@kernel
def check_sources(sources: Ints, question: Question) -> tuple[int, int, Ints]:
    """How many routes were checked, how many are wrong, and (source, node, fault) for the first few."""
    arcs, node_count = question.arcs, len(question.arcs.starts) - 1
    released, true = np.full(node_count, np.inf), np.full(node_count, np.inf)
    via, order = np.empty(node_count, np.int32), np.empty(node_count, np.int32)
    fault = np.zeros(node_count, np.int8)
    keys, nodes = np.empty(len(arcs.heads) + 2), np.empty(len(arcs.heads) + 2, np.int32)
    checked, wrong, examples = 0, 0, np.zeros((EXAMPLES, 3), np.int64)
    for source in sources:
        settled = order[: _search(source, question, released, via, order, keys, nodes)]
        true[source] = 0.0
        for node in settled[1:]:
            true[node] = true[arcs.tails[via[node]]] + question.original[via[node]]
        _mark_faults(settled, question, released, true, via, fault)
        checked += len(settled) - 1
        for node in settled[1:]:
            if fault[arcs.tails[via[node]]] in (NOT_SHORTEST, NOT_CLEAR) and not fault[node]:
                fault[node] = fault[arcs.tails[via[node]]]
            if fault[node]:
                if wrong < EXAMPLES:
                    examples[wrong, 0], examples[wrong, 1], examples[wrong, 2] = source, node, fault[node]
                wrong += 1
        for node in settled:
            released[node], true[node], fault[node] = np.inf, np.inf, RIGHT
    return checked, wrong, examples[: min(wrong, EXAMPLES)]


@subroutine
def _search(
    source: int, question: Question, distance: Floats, via: Ints, order: Ints, keys: Floats, nodes: Ints
) -> int:
    """Dijkstra on the release, with a binary heap in keys[1:] and nodes[1:]. Returns how many it settled."""
    arcs, costs = question.arcs, question.release
    distance[source], via[source] = 0.0, -1
    keys[1], nodes[1], queued, settled = 0.0, source, 1, 0
    while queued and settled <= question.size:
        here, node = keys[1], nodes[1]
        moved_key, moved_node, slot = keys[queued], nodes[queued], 1
        keys[queued] = np.inf
        queued -= 1
        while 2 * slot <= queued:
            child = 2 * slot + (keys[2 * slot + 1] < keys[2 * slot])
            if keys[child] >= moved_key:
                break
            keys[slot], nodes[slot], slot = keys[child], nodes[child], child
        keys[slot], nodes[slot] = moved_key, moved_node
        if here > distance[node]:
            continue
        order[settled] = node
        settled += 1
        for arc in range(np.uint32(arcs.starts[node]), np.uint32(arcs.starts[node + 1])):
            head, there = np.uint32(arcs.heads[arc]), here + costs[arc]
            if there < distance[head]:
                distance[head], via[head] = there, arc
                queued += 1
                slot = queued
                while slot > 1 and keys[slot >> 1] > there:
                    keys[slot], nodes[slot], slot = keys[slot >> 1], nodes[slot >> 1], slot >> 1
                keys[slot], nodes[slot] = there, head
    for slot in range(1, queued + 1):  # Forget the nodes that were met but not settled.
        if keys[slot] == distance[nodes[slot]]:
            distance[nodes[slot]] = np.inf
    return settled


@subroutine
def _mark_faults(settled: Ints, question: Question, released: Floats, true: Floats, via: Ints, fault: Ints) -> None:
    arcs, last = question.arcs, settled[-1]
    for tail in settled:
        for arc in range(np.uint32(arcs.starts[tail]), np.uint32(arcs.starts[tail + 1])):
            head = np.uint32(arcs.heads[arc])
            shortcut = true[tail] + question.original[arc] < true[head] * (1 - ROUNDING)
            close = released[tail] + question.release[arc] <= released[head] * (1 + question.margin)
            if not (shortcut | (close & (via[head] != arc))) or head == tail:
                continue
            if released[head] < np.inf:
                fault[head] = NOT_SHORTEST if shortcut else fault[head] or NOT_CLEAR
            elif true[tail] + question.original[arc] < true[last] * (1 - ROUNDING):
                fault[last] = fault[last] or MISRANKED
            elif released[tail] + question.release[arc] <= released[last] * (1 + question.margin):
                fault[last] = fault[last] or RANK_NOT_CLEAR
    farthest = 0.0
    for position in range(1, len(settled)):
        node = settled[position]
        if question.ranked and true[node] < farthest * (1 - ROUNDING):
            fault[node] = fault[node] or MISRANKED
        elif question.ranked and released[node] <= released[settled[position - 1]] * (1 + question.margin):
            fault[node] = fault[node] or RANK_NOT_CLEAR
        elif abs(released[node] - true[node]) > question.epsilon:
            fault[node] = fault[node] or COST_MOVED
        farthest = max(farthest, true[node])
