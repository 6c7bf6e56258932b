"""Communities by Louvain's method, ignoring direction."""

from scipy import sparse

from neo4j_anonimos.support.arrays import Floats, Ints


def louvain(tails: Ints, heads: Ints, weights: Floats, node_count: int) -> Ints:
    """Each node's community. Nodes are visited in their order, so the result repeats."""
    from sknetwork.clustering import Louvain  # Slow to import.

    one_way = sparse.csr_matrix((weights / weights.max(), (tails, heads)), shape=(node_count, node_count))
    method = Louvain(
        modularity="newman", tol_optimization=1e-4, tol_aggregation=1e-4, return_probs=False, return_aggregate=False
    )
    return method.fit_predict(one_way + one_way.T)
