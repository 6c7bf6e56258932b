"""Checking the spanning forest, with SciPy."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput, outcome
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Ints


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    inputs.workers.monitor.step("Verifying the spanning tree")
    original, release = (-inputs.original, 1 / inputs.release) if inputs.strength else (inputs.original, inputs.release)
    topology = inputs.topology
    tree = _forest(topology, np.argsort(release))
    handicapped = release.copy()
    outside = np.ones(len(release), dtype=np.bool_)
    handicapped[tree] *= 1 + inputs.margin
    outside[tree] = False
    faults = dict.fromkeys(
        np.setdiff1d(tree, _forest(topology, np.argsort(handicapped))).tolist(),
        "ties, or nearly, with another edge for its place in the release's spanning tree",
    )
    # A best forest of the original is the one that Kruskal finds when it wins every tie.
    displaced = np.setdiff1d(tree, _forest(topology, np.lexsort((outside, original))))
    faults |= dict.fromkeys(displaced.tolist(), "is in the release's spanning tree, but not in the original's")
    if kept.options.model == "kruskal":
        early = tree[:-1]
        late = tree[1:]
        misplaced = (original[late] < original[early]) | (release[late] <= handicapped[early])
        faults = dict.fromkeys(late[misplaced].tolist(), "is not clearly in its place in Kruskal's order") | faults
    yield outcome(
        len(tree), [*faults], lambda edge: f"{topology.describe_edge(edge)} {faults[edge]}.", lambda: _shortfall(inputs)
    )


def _forest(topology: Topology, ascending: Ints) -> Ints:
    """Kruskal's edges in order. SciPy is given ranks, since it would drop zeros and add up parallel edges."""
    tails, heads = topology.tails[ascending].astype(np.int64), topology.heads[ascending].astype(np.int64)
    low, high = np.minimum(tails, heads), np.maximum(tails, heads)
    _, ranks = np.unique(low * topology.node_count + high, return_index=True)
    ranks = ranks[low[ranks] != high[ranks]]
    ends = low[ranks].astype(np.int32), high[ranks].astype(np.int32)
    chosen = minimum_spanning_tree(sparse.csr_array((ranks + 1.0, ends), shape=(topology.node_count,) * 2))
    return ascending[np.sort(chosen.data).astype(np.int64) - 1]


def _shortfall(inputs: VerificationInput) -> dict[str, float]:
    sign = -1 if inputs.strength else 1
    best, taken = (
        inputs.original[_forest(inputs.topology, np.argsort(sign * each))].sum()
        for each in (inputs.original, inputs.release)
    )
    return {"total_off_by": float(abs(taken / best - 1))} if best else {}
