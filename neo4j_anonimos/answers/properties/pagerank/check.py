"""Checking the orders and sets by PageRank, with an undirected self-loop counted twice and once."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.properties.checker import Checker
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import EXAMPLES, Outcome, VerificationInput
from neo4j_anonimos.answers.verification.ranking import (
    SHARE_OF_TRUE_GAP,
    Ranking,
    check_top,
    is_top_set_kept,
    share_still_top,
)
from neo4j_anonimos.graph.islands import Part, parts
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints

MARGIN, TIED = 1e-6, 1e-11  # GDS stops following changes below 1e-7.
VERSIONS = ("after 20 iterations", "once converged")
SOURCES_AT_ONCE = 32
STEPS_BETWEEN_TESTS = 15


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    inputs.workers.monitor.step("Verifying PageRank")
    topology = inputs.topology
    damping = kept.options.damping_factor
    ranking = _ranking(kept, inputs.topology)
    ways_to_count = (False, True) if topology.undirected_loops.any() else (False,)
    for loops_once in ways_to_count:
        loops = ", with self-loops counted once" if loops_once else ""
        inflows = [_inflow(topology, each, damping, loops_once) for each in (inputs.original, inputs.release)]
        if "pagerank" in kept.names:
            scores = (_series(inflow, np.ones(topology.node_count), damping) for inflow in inflows)
            for version, true, released in zip(VERSIONS, *scores, strict=True):
                yield check_top(topology, true, released, ranking, f"PageRank {version}{loops}", MARGIN, TIED)
        if "personalized-pagerank" in kept.names:
            yield _check_sets(inputs, inflows, ranking._replace(size=kept.options.set_size), damping, loops)


def _ranking(kept: Property, topology: Topology) -> Ranking:
    return Ranking(kept.options.top_count, ranked_nodes(topology, kept.options.among))


def _check_sets(
    inputs: VerificationInput, inflows: list[sparse.csr_array], ranking: Ranking, damping: float, loops: str
) -> Outcome:
    workers = inputs.workers
    names = inputs.topology.nodes
    groups = parts(inputs.topology, np.array_split(inputs.sources, math.ceil(len(inputs.sources) / SOURCES_AT_ONCE)))
    shared = map(workers.share, (inflows, ranking, damping))
    faults = [*itertools.chain(*workers.map(_wrong_sets, groups, *shared, stage="Verifying PageRank"))]
    named = [
        f"{names[source]} has another top {ranking.size} by personalized PageRank {version}{loops}, or no clear one."
        for source, version in faults[:EXAMPLES]
    ]
    return Outcome(2 * len(inputs.sources), len(faults), named)


def _wrong_sets(part: Part, inflows: list[sparse.csr_array], ranking: Ranking, damping: float) -> list[tuple[int, str]]:
    sources, nodes = part.sources, part.nodes
    if not isinstance(nodes, slice):
        inflows = [inflow[nodes][:, nodes] for inflow in inflows]
        ranking = ranking._replace(among=None if ranking.among is None else ranking.among[nodes])
    faults = []
    scores = [_personalized(inflow, sources, ranking, damping) for inflow in inflows]
    for version, true, released in zip(VERSIONS, *scores, strict=True):
        for row, source in enumerate(sources.tolist()):
            counts = np.ones(true.shape[1], np.bool_) if ranking.among is None else ranking.among.copy()
            counts[source] = False
            if not is_top_set_kept(true[row, counts], released[row, counts], ranking.size, MARGIN, TIED):
                faults.append((int(part.nodes_in_whole(sources)[row]), version))
    return faults


def _personalized(inflow: sparse.csr_array, sources: Ints, ranking: Ranking, damping: float) -> tuple[Floats, Floats]:
    """As `_series`, with a row for each source. Each stops once all that is left cannot change the verdict on it."""
    term = np.zeros((inflow.shape[0], len(sources)))
    term[sources, np.arange(len(sources))] = 1
    total = term.copy()
    for _ in range(19):
        term = inflow @ term
        total += term
    early = total.T.copy()
    converged = total.T.copy()
    rows = np.arange(len(sources))
    while len(rows):
        for _ in range(STEPS_BETWEEN_TESTS):
            term = inflow @ term
            total += term
        converged[rows] = total.T
        to_come = term.sum(axis=0) * damping / (1 - damping)
        has_digits_left = (term > 1e-15 * (1 - damping) * total).any(axis=0)
        goes_on = has_digits_left & (_spare_lead(converged[rows], sources[rows], ranking) <= to_come)
        rows = rows[goes_on]
        term = term.compress(goes_on, axis=1)
        total = total.compress(goes_on, axis=1)
    return early, converged


def _spare_lead(scores: Floats, sources: Ints, ranking: Ranking) -> Floats:
    """For each row, how much the best outsider could gain and still be far behind the set."""
    count = ranking.size
    if count >= scores.shape[1]:
        return np.zeros(len(scores))
    others = -scores if ranking.among is None else -scores * ranking.among
    others[np.arange(len(sources)), sources] = 0
    others.partition(count, axis=1)
    last_member = -others[:, :count].max(axis=1)
    best_outsider = -others[:, count]
    return last_member * (1 - MARGIN / SHARE_OF_TRUE_GAP) - best_outsider


def _inflow(topology: Topology, weights: Floats, damping: float, loops_once: bool) -> sparse.csr_array:
    weights = np.where(topology.undirected_loops & loops_once, weights / 2, weights)
    adjacency = sparse.coo_array((weights, (topology.tails, topology.heads)), shape=(topology.node_count,) * 2).tocsr()
    adjacency = adjacency if topology.directed else adjacency + adjacency.T
    adjacency.data *= damping / np.repeat(adjacency.sum(axis=1), np.diff(adjacency.indptr))
    return adjacency.T.tocsr()


def _series(inflow: sparse.csr_array, start: Floats, damping: float) -> Iterator[Floats]:
    """The scores as sums of a series, which is how GDS adds them up."""
    term = start
    total = start.copy()
    iterations = 1
    while iterations < 20 or iterations % 5 or (term > 1e-15 * (1 - damping) * total).any():
        term = inflow @ term
        iterations += 1
        total += term
        if iterations == 20:
            yield total.copy()
    yield total


def shortfall(kept: Property, inputs: VerificationInput) -> dict[str, float]:
    if "pagerank" not in kept.names:
        return {}
    topology = inputs.topology
    damping = kept.options.damping_factor
    inflows = (_inflow(topology, weights, damping, False) for weights in (inputs.original, inputs.release))
    versions = [*zip(*(_series(inflow, np.ones(topology.node_count), damping) for inflow in inflows), strict=True)]
    ranking = _ranking(kept, topology)
    places = [check_top(topology, true, new, ranking, "PageRank", MARGIN, TIED) for true, new in versions]
    return {  # Both versions are kept, so the worse counts.
        "right": min(1 - each.wrong / max(each.checked, 1) for each in places),
        "still_in_top": min(share_still_top(true, new, ranking)["still_in_top"] for true, new in versions),
    }


CHECKER = Checker(check, shortfall)
