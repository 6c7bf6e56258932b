"""Checking the orders and sets by PageRank, with an undirected self-loop counted twice and once."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.properties.checker import Checker
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.verification.inputs import EXAMPLES, Outcome, VerificationInput
from neo4j_anonimos.verification.ranking import SHARE_OF_TRUE_GAP, check_top, is_top_set_kept, share_still_top

MARGIN, TIED = 1e-6, 1e-11  # GDS stops following changes below 1e-7.
VERSIONS, SOURCES_AT_ONCE = ("after 20 iterations", "once converged"), 32
STEPS_BETWEEN_TESTS = 15


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    inputs.workers.monitor.step("Verifying PageRank")
    topology, options, workers = inputs.topology, kept.options, inputs.workers
    for loops in ("", ", with self-loops counted once")[: 1 + topology.undirected_loops.any()]:
        inflows = [
            _inflow(topology, each, options.damping_factor, bool(loops)) for each in (inputs.original, inputs.release)
        ]
        if "pagerank" in kept.names:
            scores = (_series(inflow, np.ones(topology.node_count), options.damping_factor) for inflow in inflows)
            for version, true, released in zip(VERSIONS, *scores, strict=True):
                yield check_top(topology, true, released, options.top_count, f"PageRank {version}{loops}", MARGIN, TIED)
        if "personalized-pagerank" in kept.names:
            groups = np.array_split(inputs.sources, -(-len(inputs.sources) // SOURCES_AT_ONCE))
            shared = map(workers.share, (inflows, options.set_size, options.damping_factor))
            faults = [
                each
                for found in workers.map(_wrong_sets, groups, *shared, stage="Verifying PageRank")
                for each in found
            ]
            named = [
                f"{topology.nodes[source]} has another top {options.set_size} by personalized PageRank "
                f"{version}{loops}, or no clear one."
                for source, version in faults[:EXAMPLES]
            ]
            yield Outcome(2 * len(inputs.sources), len(faults), named)


def _wrong_sets(sources: Ints, inflows: list[sparse.csr_array], count: int, damping: float) -> list[tuple[int, str]]:
    faults, scores = [], [_personalized(inflow, sources, count, damping) for inflow in inflows]
    for version, true, released in zip(VERSIONS, *scores, strict=True):
        for row, source in enumerate(sources.tolist()):
            old, new = np.delete(true[row], source), np.delete(released[row], source)
            faults += [] if is_top_set_kept(old, new, count, MARGIN, TIED) else [(source, version)]
    return faults


def _personalized(inflow: sparse.csr_array, sources: Ints, count: int, damping: float) -> tuple[Floats, Floats]:
    """As `_series`, with a row for each source. Each stops once all that is left cannot change the verdict on it."""
    term = np.zeros((inflow.shape[0], len(sources)))
    term[sources, np.arange(len(sources))] = 1
    total = term.copy()
    for _ in range(19):
        term = inflow @ term
        total += term
    early, converged, rows = total.T.copy(), total.T.copy(), np.arange(len(sources))
    while len(rows):
        for _ in range(STEPS_BETWEEN_TESTS):
            term = inflow @ term
            total += term
        converged[rows] = total.T
        to_come = term.sum(axis=0) * damping / (1 - damping)
        has_digits_left = (term > 1e-15 * (1 - damping) * total).any(axis=0)
        goes_on = has_digits_left & (_spare_lead(converged[rows], sources[rows], count) <= to_come)
        rows, term, total = rows[goes_on], term.compress(goes_on, axis=1), total.compress(goes_on, axis=1)
    return early, converged


def _spare_lead(scores: Floats, sources: Ints, count: int) -> Floats:
    """For each row, how much the best outsider could gain and still be far behind the first `count`."""
    if count >= scores.shape[1]:
        return np.zeros(len(scores))
    others = -scores
    others[np.arange(len(sources)), sources] = 0
    others.partition(count, axis=1)
    last_member, best_outsider = -others[:, :count].max(axis=1), -others[:, count]
    return last_member * (1 - MARGIN / SHARE_OF_TRUE_GAP) - best_outsider


def _inflow(topology: Topology, weights: Floats, damping: float, loops_once: bool) -> sparse.csr_array:
    weights = np.where(topology.undirected_loops & loops_once, weights / 2, weights)
    adjacency = sparse.coo_array((weights, (topology.tails, topology.heads)), shape=(topology.node_count,) * 2).tocsr()
    adjacency = adjacency if topology.directed else adjacency + adjacency.T
    adjacency.data *= damping / np.repeat(adjacency.sum(axis=1), np.diff(adjacency.indptr))
    return adjacency.T.tocsr()


def _series(inflow: sparse.csr_array, start: Floats, damping: float) -> Iterator[Floats]:
    """The scores as sums of a series, which is how GDS adds them up."""
    term, total, iterations = start, start.copy(), 1
    while iterations < 20 or iterations % 5 or (term > 1e-15 * (1 - damping) * total).any():
        term, iterations = inflow @ term, iterations + 1
        total += term
        if iterations == 20:
            yield total.copy()
    yield total


def shortfall(kept: Property, inputs: VerificationInput) -> dict[str, float]:
    if "pagerank" not in kept.names:
        return {}
    topology, damping = inputs.topology, kept.options.damping_factor
    inflows = (_inflow(topology, weights, damping, False) for weights in (inputs.original, inputs.release))
    true, released = (next(_series(inflow, np.ones(topology.node_count), damping)) for inflow in inflows)
    return share_still_top(true, released, kept.options.top_count)


CHECKER = Checker(check, shortfall)
