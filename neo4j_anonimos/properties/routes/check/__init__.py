"""Checking routes and rankings.

Find each source's routes on the release, as an analyst would. They must win there by a margin. They are
shortest on the original exactly when no edge offers a shortcut, so the original needs no search of its own.
"""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.graph.blocks import FEWEST_LANES, source_blocks
from neo4j_anonimos.properties.checker import Checker
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.properties.routes.check.one_by_one import FAULTS, RouteCheck, find_faults
from neo4j_anonimos.properties.routes.check.side_by_side import count_if_faultless
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.verification.inputs import Outcome, VerificationInput


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    topology, workers, arcs = inputs.topology, inputs.workers, inputs.topology.arcs.unsigned()
    old, new = inputs.costs()
    by_arc = (old, new) if topology.directed else (old[arcs.edges], new[arcs.edges])
    everyone, names = topology.node_count - 1, topology.nodes
    for name in kept.names:
        size = min(kept.options.k or everyone, everyone) if name == "nearest" else everyone
        route_check = RouteCheck(
            arcs, *by_arc, size, name == "nearest", float(kept.options.keep_costs or np.inf), inputs.margin
        )
        blocks = source_blocks(inputs.sources, topology, size)
        for checked, wrong, examples in workers.map(check_block, blocks, workers.share(route_check), stage="Verifying"):
            named = [FAULTS[fault].format(source=names[source], node=names[node]) for source, node, fault in examples]
            yield Outcome(checked, wrong, named)


def check_block(sources: Ints, route_check: RouteCheck) -> tuple[int, int, Ints]:
    """How many routes were checked, how many are wrong, and (source, node, fault) for the first few."""
    if len(sources) >= FEWEST_LANES and not route_check.ranked and route_check.epsilon == np.inf:
        checked = count_if_faultless(
            sources, route_check.arcs, route_check.original, route_check.release, route_check.margin
        )
        if checked is not None:
            return checked, 0, np.empty((0, 3), np.int64)
    return find_faults(sources, route_check)


CHECKER = Checker(check)
