"""Checking the orders and sets by PageRank, with an undirected self-loop counted twice and once."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput, outcome
from neo4j_anonimos.answers.verification.ranking import (
    SHARE_OF_TRUE_GAP,
    Ranking,
)
from neo4j_anonimos.graph.islands import Part, parts
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints

MARGIN, TIED = 1e-6, 1e-11  # GDS stops following changes below 1e-7.
VERSIONS = ("after 20 iterations", "once converged")
SOURCES_AT_ONCE = 32
STEPS_PER_ROW, MOST_STEPS = 5, 15  # Between two tests. The more rows, the more a test costs.


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    inputs.workers.monitor.step("Verifying PageRank")
    topology = inputs.topology
    damping = kept.options.damping_factor
    order = Ranking(kept.options.top_count, ranked_nodes(topology, kept.options.among), MARGIN, TIED)
    for loops_once in (False, True) if topology.undirected_loops.any() else (False,):
        loops = ", with self-loops counted once" if loops_once else ""
        inflows = [_inflow(topology, each, damping, loops_once) for each in (inputs.original, inputs.release)]
        if "pagerank" in kept.names:
            scores = (_series(inflow, np.ones((topology.node_count, 1)), damping) for inflow in inflows)
            for version, (true,), (released,) in zip(VERSIONS, *scores, strict=True):
                yield order.check_order(topology, true, released, f"PageRank {version}{loops}")
        if "personalized-pagerank" in kept.names:
            yield _check_sets(inputs, inflows, order._replace(size=kept.options.set_size), damping, loops)


def _check_sets(
    inputs: VerificationInput, inflows: list[sparse.csr_array], ranking: Ranking, damping: float, loops: str
) -> Outcome:
    workers = inputs.workers
    names = inputs.topology.nodes
    groups = parts(inputs.topology, np.array_split(inputs.sources, math.ceil(len(inputs.sources) / SOURCES_AT_ONCE)))
    shared = map(workers.share, (inflows, ranking, damping))
    faults = [*itertools.chain(*workers.map(_wrong_sets, groups, *shared, stage="Verifying PageRank"))]
    words = f"has another top {ranking.size} by personalized PageRank"
    return outcome(
        2 * len(inputs.sources), faults, lambda each: f"{names[each[0]]} {words} {each[1]}{loops}, or no clear one."
    )


def _wrong_sets(part: Part, inflows: list[sparse.csr_array], ranking: Ranking, damping: float) -> list[tuple[int, str]]:
    sources, nodes = part.sources, part.nodes
    if not isinstance(nodes, slice):
        inflows = [inflow[nodes][:, nodes] for inflow in inflows]
        ranking = ranking._replace(among=None if ranking.among is None else ranking.among[nodes])
    faults = []
    start = np.zeros((inflows[0].shape[0], len(sources)))
    start[sources, np.arange(len(sources))] = 1
    scores = [_series(inflow, start, damping, partial(_spare_lead, sources, ranking)) for inflow in inflows]
    for version, true, released in zip(VERSIONS, *scores, strict=True):
        for row, source in enumerate(sources.tolist()):
            counts = np.ones(true.shape[1], np.bool_) if ranking.among is None else ranking.among.copy()
            counts[source] = False
            if not ranking.is_set_kept(true[row, counts], released[row, counts]):
                faults.append((int(part.nodes_in_whole(sources)[row]), version))
    return faults


def _series(
    inflow: sparse.csr_array, term: Floats, damping: float, spare_lead: Callable[[Floats, Ints], Any] = lambda *_: 0
) -> tuple[Floats, Floats]:
    """The scores as sums of a series, which is how GDS adds them up: a row for each column of the first `term`.

    A row stops once all that is left cannot change the verdict on it.
    """
    total = term.copy()
    for _ in range(19):
        term = inflow @ term
        total += term
    early = total.T.copy()
    converged = total.T.copy()
    rows = np.arange(len(early))
    while len(rows):
        for _ in range(min(STEPS_PER_ROW * len(early), MOST_STEPS)):
            term = inflow @ term
            total += term
        converged[rows] = total.T
        to_come = term.sum(axis=0) * damping / (1 - damping)
        has_digits_left = (term > 1e-15 * (1 - damping) * total).any(axis=0)
        goes_on = has_digits_left & (spare_lead(converged[rows], rows) <= to_come)
        rows = rows[goes_on]
        term = term.compress(goes_on, axis=1)
        total = total.compress(goes_on, axis=1)
    return early, converged


def _spare_lead(sources: Ints, ranking: Ranking, scores: Floats, rows: Ints) -> Floats:
    """For each row, how much the best outsider could gain and still be far behind the set."""
    count = ranking.size
    if count >= scores.shape[1]:
        return np.zeros(len(scores))
    others = -scores if ranking.among is None else -scores * ranking.among
    others[np.arange(len(rows)), sources[rows]] = 0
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
