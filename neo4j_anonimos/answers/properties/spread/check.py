"""Checking a cascade, or the greedy choice of seeds, with the release's threshold moved a little either way."""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import EXAMPLES, ROUNDING, Outcome, VerificationInput
from neo4j_anonimos.support.arrays import Floats, Ints, allocating_kernel, subroutine, totals

OUT = -1


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    inputs.workers.monitor.step("Verifying the spread")
    options = kept.options
    topology = inputs.topology
    arcs = inputs.topology.arcs
    picks = 0 if options.names_sources else options.top_count

    def history(weights: Floats, shift: float) -> Ints:
        by_arc = weights[arcs.edges]
        bar = totals(arcs.heads, by_arc, topology.node_count) * (options.threshold or 0) * (1 + shift)
        return _history(arcs.starts, arcs.heads, by_arc, bar, inputs.sources, picks)

    true = history(inputs.original, ROUNDING)
    low, high = ((history(inputs.release, shift) != true).any(axis=0) for shift in (-inputs.margin, inputs.margin))
    wrong = np.flatnonzero(low | high)
    named = [
        f"{topology.nodes[node]} does not{'' if low[node] and high[node] else ' clearly'} join the cascade as it does "
        "on the original."
        for node in wrong[:EXAMPLES]
    ]
    yield Outcome(topology.node_count, len(wrong), named)


@allocating_kernel
def _history(starts: Ints, heads: Ints, weights: Floats, bar: Floats, sources: Ints, picks: int) -> Ints:
    """For each node: with which seed it joined, and in which round after that.

    `have` is what the cascades so far have brought to each node. A trial of a seed adds to `extra`, and is then undone.
    """
    count = len(bar)
    history = np.full((2, count), OUT)
    have = np.zeros(count)
    extra = np.zeros(count)
    line = np.empty(count, np.int64)
    rounds = history[1]
    for pick in range(max(picks, 1)):
        first = sources.astype(np.int64)
        if picks:
            best = 0
            most = 0
            beaten = np.zeros(count, np.bool_)
            for node in range(count):
                if rounds[node] == OUT and not beaten[node]:
                    line[0] = node
                    size = _follow(starts, heads, weights, bar, have, extra, rounds, line, 1)
                    if size > most:
                        best, most = node, size
                    for member in line[:size]:
                        rounds[member] = OUT
                        beaten[member] = True
                        for arc in range(starts[member], starts[member + 1]):
                            extra[heads[arc]] = 0
            first = np.full(min(most, 1), best)
        for place in range(len(first)):
            line[place] = first[place]
        joined = _follow(starts, heads, weights, bar, extra, have, rounds, line, len(first))
        for member in line[:joined]:
            history[0, member] = pick
    return history


@subroutine
def _follow(
    starts: Ints,
    heads: Ints,
    weights: Floats,
    bar: Floats,
    fixed: Floats,
    added: Floats,
    rounds: Ints,
    line: Ints,
    size: int,
) -> int:
    """Round by round from the first `size` of `line`, which ends up holding all who joined. Returns how many."""
    for member in line[:size]:
        rounds[member] = 0
    done, current = 0, 0
    while done < size:
        latest = line[done:size]
        done = size
        current += 1
        for member in latest:
            for arc in range(starts[member], starts[member + 1]):
                added[heads[arc]] += weights[arc]
        for member in latest:
            for head in heads[starts[member] : starts[member + 1]]:
                if rounds[head] == OUT and fixed[head] + added[head] > bar[head]:
                    rounds[head] = current
                    line[size] = head
                    size += 1
    return size
