"""Checking routes and rankings.

Find each source's routes on the release, as an analyst would. They must win there by a margin. They are
shortest on the original exactly when no edge offers a shortcut, so the original needs no search of its own.
"""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.answers.properties.checker import Checker
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.routes.check.nearest import nearest_faults
from neo4j_anonimos.answers.properties.routes.check.one_by_one import (
    FAULTS,
    NOT_CLEAR,
    NOT_SHORTEST,
    RIGHT,
    RouteCheck,
    find_faults,
)
from neo4j_anonimos.answers.properties.routes.check.pairs import compare_pairs
from neo4j_anonimos.answers.properties.routes.check.side_by_side import count_if_faultless
from neo4j_anonimos.answers.verification.inputs import EXAMPLES, ROUNDING, Outcome, VerificationInput
from neo4j_anonimos.graph.blocks import FEWEST_LANES, source_blocks
from neo4j_anonimos.graph.islands import most_reached
from neo4j_anonimos.graph.names import choose_pairs, ranked_nodes
from neo4j_anonimos.support.arrays import Ints

SAMPLED_PAIRS = 2_500
MOST_ARCS = 500  # Of a node. With more, it is a hub.


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    topology = inputs.topology
    workers = inputs.workers
    arcs = inputs.topology.arcs.unsigned()
    old, new = inputs.costs()
    by_arc = (old, new) if topology.directed else (old[arcs.edges], new[arcs.edges])
    everyone = most_reached(topology)
    names = topology.nodes
    for name in kept.names:
        if name == "paths" and kept.options.names_pairs:
            yield _check_pairs(kept, inputs)
            continue
        if name == "nearest" and (among := ranked_nodes(topology, kept.options.among)) is not None:
            yield _outcome(*nearest_faults(among, int(kept.options.k or everyone + 1), inputs), inputs)
            continue
        size = min(kept.options.k or everyone, everyone) if name == "nearest" else everyone
        route_check = RouteCheck(
            arcs, *by_arc, size, name == "nearest", float(kept.options.keep_costs or np.inf), inputs.margin
        )
        route_check = _without_far_arcs(route_check)
        blocks = source_blocks(inputs.sources, topology, size)
        for checked, wrong, examples in workers.map(check_block, blocks, workers.share(route_check), stage="Verifying"):
            named = [FAULTS[fault].format(source=names[source], node=names[node]) for source, node, fault in examples]
            yield Outcome(checked, wrong, named)


def _without_far_arcs(check: RouteCheck) -> RouteCheck:
    """At a hub, only the arcs to its nearest neighbours on either graph. They are more than a tree holds.

    If a dearer arc showed a fault, then so would a cheaper one that leaves the tree.
    """
    arcs, count = check.arcs, check.size + 3
    hubs = np.flatnonzero(np.diff(arcs.starts) > max(MOST_ARCS, 2 * count))
    if not (check.ranked and len(hubs)):
        return check
    matters = np.ones(len(arcs.heads), np.bool_)
    for hub in hubs:
        own = np.arange(arcs.starts[hub], arcs.starts[hub + 1])
        matters[own] = False
        for costs in (check.original, check.release):
            cheapest_first = own[np.argsort(costs[own])]
            places = np.sort(np.unique(arcs.heads[cheapest_first], return_index=True)[1])
            end = places[count] if len(places) > count else len(own)
            matters[cheapest_first[:end]] = True
    original, release = check.original[matters], check.release[matters]
    return check._replace(arcs=arcs.among(matters).unsigned(), original=original, release=release)


def check_block(sources: Ints, route_check: RouteCheck) -> tuple[int, int, Ints]:
    """How many routes were checked, how many are wrong, and (source, node, fault) for the first few."""
    may_reach_all = route_check.size == len(route_check.arcs.starts) - 2
    if may_reach_all and len(sources) >= FEWEST_LANES and not route_check.ranked and route_check.epsilon == np.inf:
        checked = count_if_faultless(
            sources, route_check.arcs, route_check.original, route_check.release, route_check.margin
        )
        if checked is not None:
            return checked, 0, np.empty((0, 3), np.int64)
    return find_faults(sources, route_check)


def _named_pairs(kept: Property, inputs: VerificationInput) -> Ints:
    return choose_pairs(inputs.topology, kept.options.pairs, inputs.sources if kept.options.between_sources else None)


def _check_pairs(kept: Property, inputs: VerificationInput) -> Outcome:
    found = compare_pairs(_named_pairs(kept, inputs), inputs)
    is_longer = found.taken > found.best * (1 + ROUNDING)
    return _outcome(found.pairs, np.select([is_longer, ~found.is_clear], [NOT_SHORTEST, NOT_CLEAR], RIGHT), inputs)


def _outcome(pairs: Ints, faults: Ints, inputs: VerificationInput) -> Outcome:
    wrong = np.flatnonzero(faults != RIGHT)
    names = inputs.topology.nodes
    named = [
        FAULTS[faults[row]].format(source=names[pairs[row, 0]], node=names[pairs[row, 1]]) for row in wrong[:EXAMPLES]
    ]
    return Outcome(len(faults), len(wrong), named)


def shortfall(kept: Property, inputs: VerificationInput) -> dict[str, float]:
    """On a sample of pairs. The check counts a wrong turn once, and not every route that takes it."""
    if "paths" not in kept.names:
        return {}
    random = np.random.default_rng(0)
    count = inputs.topology.node_count
    if kept.options.names_pairs:
        pairs = random.permutation(_named_pairs(kept, inputs))[:SAMPLED_PAIRS]
    else:
        possible = count * len(inputs.sources)
        places, ends = np.divmod(random.choice(possible, min(possible, SAMPLED_PAIRS), replace=False), count)
        pairs = np.column_stack([inputs.sources[places], ends])
    found = compare_pairs(pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64), inputs)
    longer = found.taken > found.best * (1 + ROUNDING)
    if not longer.any():
        return {}
    excess = found.taken[longer] / np.maximum(found.best[longer], 1e-6 * found.taken[longer]) - 1
    return {
        "right": float(1 - longer.mean()),
        "others_longer_by": float(np.median(excess)),
        "longer_by": float(excess.sum() / len(longer)),
    }


CHECKER = Checker(check, shortfall)
