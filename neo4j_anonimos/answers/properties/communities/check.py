"""Checking that no node's move and no merger would raise the modularity of the release's partition."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput, outcome
from neo4j_anonimos.graph.louvain import louvain
from neo4j_anonimos.graph.names import groups_named
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints

TIED = 1e-9


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    inputs.workers.monitor.step("Verifying the communities")
    topology = inputs.topology
    labels = inputs.node_values.get("community")
    if labels is None or (labels == NO_VALUE).any():
        lacking = topology.node_count if labels is None else int((labels == NO_VALUE).sum())
        yield Outcome(topology.node_count, lacking, [f"{lacking:,} nodes of the release carry no community."])
        return
    groups = np.unique(labels, return_inverse=True)[1]
    unsettled = _unsettled(topology, inputs.release, groups, inputs.margin)
    faults = {
        node: f"{topology.nodes[node]} is not clearly best in its community on the release." for node in unsettled
    }
    if (given := groups_named(topology, kept.options.communities)) is None:
        hint = "If the partition was your own, give it here too."
        faults |= {
            node: f"The community of {topology.nodes[node]} could be improved on the original. {hint}"
            for node in _unsettled(topology, inputs.original, groups, -TIED)
        }
    else:
        first, first_given = (np.unique(each, return_index=True)[1][each] for each in (groups, given))
        moved = np.flatnonzero(first != first_given).tolist()
        faults |= {node: f"{topology.nodes[node]} is not in the community that was given for it." for node in moved}
    yield outcome(topology.node_count, sorted(faults), faults.__getitem__, lambda: _shortfall(inputs, groups))


def _unsettled(topology: Topology, weights: Floats, groups: Ints, margin: float) -> list[int]:
    """The nodes that would gain by a move, or nearly; and one of each community that would by a merger."""
    count = topology.node_count
    weights = topology.as_projected(weights / weights.max())
    adjacency = sparse.csr_array((weights, (topology.tails, topology.heads)), shape=(count, count))
    adjacency = adjacency + adjacency.T
    degrees = adjacency.sum(axis=1)
    members = sparse.csr_array((np.ones(count), (np.arange(count), groups)))
    volumes = degrees @ members
    whole = degrees.sum()
    pulls = ((adjacency - sparse.diags_array(adjacency.diagonal())) @ members).tocoo()
    at_home = pulls.col == groups[pulls.row]
    home = np.bincount(pulls.row, pulls.data * at_home, count)
    expected = degrees * (volumes[groups] - degrees) / whole
    slack = -margin * (degrees if margin < 0 else expected)
    has_company = (degrees > 0) & (np.bincount(groups, degrees > 0)[groups] > 1)
    restless = (home - expected + slack <= 0) & has_company  # It would gain by being alone.
    nodes, pull = pulls.row[~at_home], pulls.data[~at_home]
    gain = pull - degrees[nodes] * volumes[pulls.col[~at_home]] / whole - (home - expected)[nodes]
    would_move = gain - slack[nodes] + max(margin, 0) * pull >= 0
    restless[nodes[would_move]] = True
    between = (members.T @ adjacency @ members).tocoo()
    merging = between.data * (1 + margin) >= volumes[between.row] * volumes[between.col] / whole
    firsts = np.unique(groups, return_index=True)[1]
    restless[firsts[between.row[merging & (between.row != between.col)]]] = True
    return np.flatnonzero(restless).tolist()


def _shortfall(inputs: VerificationInput, groups: Ints) -> dict[str, float]:
    """Two searches on the same weights differ node by node, so their modularity is what can be compared."""
    topology = inputs.topology
    weights = topology.as_projected(inputs.original)
    afresh = louvain(topology.tails, topology.heads, weights, topology.node_count)
    return {
        "modularity": _modularity(topology, weights, groups),
        "modularity_afresh": _modularity(topology, weights, afresh),
    }


def _modularity(topology: Topology, weights: Floats, groups: Ints) -> float:
    shares = weights / weights.sum()
    first, second = groups[topology.tails], groups[topology.heads]
    volumes = np.bincount(np.concatenate([first, second]), np.tile(shares / 2, 2))
    return float(shares[first == second].sum() - volumes @ volumes)
