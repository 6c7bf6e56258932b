"""Linear threshold cascades, one after another on the same graph."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel, totals

NEVER = np.iinfo(np.int32).max


class State(NamedTuple):
    arcs: Arcs
    weights: Floats
    """By arc."""
    needed: Floats
    """A node joins when it has got more than this."""
    got: Floats
    times: Ints
    """When each node joined."""


def state_of(arcs: Arcs, weights: Floats, threshold: float, joined: Flags | None = None) -> State:
    count = len(arcs.starts) - 1
    by_arc = weights[arcs.edges]
    joined = np.zeros(count, dtype=np.bool_) if joined is None else joined
    incoming, got = (totals(arcs.heads, each, count) for each in (by_arc, by_arc * joined[arcs.tails]))
    return State(arcs, by_arc, threshold * incoming, got, np.where(joined, 0, NEVER))


def spread_from(state: State, seeds: Ints, time: int) -> Ints:
    """Let the seeds join at `time`. Returns them and all who follow, and changes `state`."""
    queue = np.empty(len(state.times), np.int64)
    queue[: len(seeds)], state.times[seeds] = seeds, time
    return queue[: _run(state, queue, len(seeds))]


@allocating_kernel
def _run(state: State, queue: Ints, count: int) -> int:
    arcs = state.arcs
    position = 0
    while position < count:
        tail = queue[position]
        position += 1
        for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
            head = arcs.heads[arc]
            state.got[head] += state.weights[arc]
            if state.got[head] > state.needed[head] and state.times[head] == NEVER:
                state.times[head] = state.times[tail] + 1
                queue[count] = head
                count += 1
    return count


@allocating_kernel
def gains(state: State) -> Ints:
    """How many would join with each node. It is 0 for one in an earlier node's cascade, which cannot do better."""
    arcs = state.arcs
    count = len(state.times)
    before = state.got.copy()
    found = np.zeros(count, np.int64)
    outdone = state.times != NEVER
    queue = np.empty(count, np.int64)
    for node in range(count):
        if not outdone[node]:
            queue[0] = node
            state.times[node] = 0
            found[node] = _run(state, queue, 1)
            for tail in queue[: found[node]]:
                outdone[tail] = True
                state.times[tail] = NEVER
                for head in arcs.heads[arcs.starts[tail] : arcs.starts[tail + 1]]:
                    state.got[head] = before[head]
    return found
