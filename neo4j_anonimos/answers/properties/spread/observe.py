"""Cascades on the secret weights. A share that equals the threshold does not exceed it."""

import numpy as np

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.observer import ObservationInput, Obstacle
from neo4j_anonimos.answers.properties.spread import Spread
from neo4j_anonimos.answers.properties.spread.cascade import NEVER, gains, spread_from, state_of
from neo4j_anonimos.answers.properties.spread.facts import CascadeFacts, SelectionFacts
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.support.arrays import Ints

TIED = 1e-12
STEPS = (0.001, 0.01)


def observe(kept: Spread, inputs: ObservationInput) -> list[Facts]:
    seeds, times = _timeline(kept, inputs)
    kind = SelectionFacts if kept.selects else CascadeFacts
    return [kind(inputs.topology, kept.options.threshold or 0, seeds, times)]


def settle_ties(kept: Spread, inputs: ObservationInput) -> Costs:
    """A node right on the threshold stays out, so among its edges those from earlier nodes must lose ties."""
    if len(kept.options.preserve) == 1 and not kept.options.traced:
        return inputs.costs
    topology = inputs.topology
    arcs = inputs.topology.arcs
    times = _timeline(kept, inputs)[1]
    weights = inputs.costs.weights[arcs.edges]
    early = times[arcs.tails] < times[arcs.heads] - 1
    totals, got = (np.bincount(arcs.heads, each, topology.node_count) for each in (weights, weights * early))
    tied = got > (kept.options.threshold or 0) * totals * (1 - TIED)
    edges = np.bincount(arcs.edges, tied[arcs.heads], topology.edge_count) > 0
    if not edges.any():
        return inputs.costs
    first = times[topology.tails] if topology.directed else np.minimum(times[topology.tails], times[topology.heads])
    return inputs.costs.with_tie_levels(topology, edges, np.unique(first, return_inverse=True)[1])


def find_obstacle(kept: Spread, inputs: ObservationInput) -> Obstacle | None:
    """A node right on the threshold in some rival's cascade. Two such can ask for opposite things."""
    if not kept.selects:
        return None
    topology = inputs.topology
    threshold = kept.options.threshold or 0
    seeds, times = _timeline(kept, inputs)
    for seed in seeds:
        below, above = (
            state_of(topology.arcs, inputs.costs.weights, threshold * (1 + shift), times < times[seed])
            for shift in (-TIED, TIED)
        )
        rival = np.array([gains(below).argmax()])
        joining = spread_from(below, rival, 0)
        if len(tied := joining[~np.isin(joining, spread_from(above, rival, 0))]):
            names = topology.real_names or topology.nodes
            finding = (
                f"In the cascade from {names[rival[0]]}, the share that reaches {names[tied[0]]} equals the threshold "
                "exactly, and a release can keep no tie."
            )
            higher = [round(threshold + step, 12) for step in STEPS if threshold + step < 1]
            return Obstacle(finding, "threshold", higher)
    return None


def _timeline(kept: Spread, inputs: ObservationInput) -> tuple[Ints, Ints]:
    """The seeds, and when each node joins. A selected seed comes one quiet round after the last cascade's end."""
    state = state_of(inputs.topology.arcs, inputs.costs.weights, (kept.options.threshold or 0) * (1 + TIED))
    if not kept.selects:
        spread_from(state, inputs.sources, 0)
        return inputs.sources, state.times
    seeds = list[int]()
    time = 0
    while len(seeds) < kept.options.top_count and (state.times == NEVER).any():
        inputs.workers.monitor.step(f"Selecting seeds: {len(seeds):,}")
        seeds.append(int(gains(state).argmax()))
        joined = spread_from(state, np.array(seeds[-1:]), time)
        time = state.times[joined[-1]] + 2
    return np.array(seeds), state.times
