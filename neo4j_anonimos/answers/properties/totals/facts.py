"""The inequalities of totals: each lies between two neighbouring lines of a public grid."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, lowest, lowest_of, with_hashes
from neo4j_anonimos.answers.model.weight_facts import Linearization, WeightFacts
from neo4j_anonimos.graph.groups import GroupPairs
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

STEP = 0.009
"""Between the grid's lines, as a logarithm. A total is then within 1%, and the ratio of two is within 2%."""
FAR_OFF = 0.03  # From here on, a stable release scales all of a total's weights.


def sums_of(topology: Topology, pairs: GroupPairs) -> sparse.csr_array:
    """A row for each total that is kept."""
    shares = topology.as_projected(np.ones(topology.edge_count))
    sums = sparse.csr_array((shares, (pairs.of_edges, np.arange(topology.edge_count))))
    return sums[np.flatnonzero(pairs.is_kept)]


class TotalFacts(WeightFacts):
    name = "--preserve totals"
    hint = "Totals are in the true unit, so any --min and --max must suit the true weights."
    linear = True
    aim = STEP / 3

    def __init__(self, sums: sparse.csr_array, steps: Ints):
        """Each total is known only as a whole number of `steps`."""
        self._sums = sums
        self._middles = np.exp(STEP * steps)
        self._means = self._middles / sums.sum(axis=1)
        self._typical = float(np.median(self._means)) if len(steps) else 1.0
        self.scale = self._typical if len(steps) else None
        self.used = np.ones(sums.shape[1], dtype=np.bool_)  # The others must be typical, and not free.
        self.focus = sums.sum(axis=0) > 0

    def inequality_count(self, variables: Flags) -> int:
        return 2 * len(self._middles)

    def clues(self) -> Clues:
        return Clues([self._by_edge(np.log(self._means / self._typical), 0.0)])

    def shaped(self, weights: Floats) -> Floats:
        others = weights[~self.focus]
        return weights * self._by_edge(self._factors(weights), self._typical / others.mean() if len(others) else 1.0)

    def refitted(self, weights: Floats) -> Floats:
        factors = self._factors(weights)
        return weights * self._by_edge(np.where(np.abs(np.log(factors)) > FAR_OFF, factors, 1.0), 1.0)

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        least, most = (self._middles[:, None] * np.exp(side * STEP / 2) for side in (-1, 1))
        matrix = sparse.block_array([[self._sums, -least], [-self._sums, most]], format="csr")
        return [lowest(with_hashes(matrix), values, search)]

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        totals = self._sums @ weights
        excess = np.log(totals / self._middles)
        slack = STEP / 2 + np.append(excess, -excess)
        near = lowest_of(slack, below, len(slack))
        rows = near % len(totals)
        signs = np.where(near < len(totals), 1, -1)
        slopes = sparse.diags_array(signs / totals[rows]) @ self._sums[rows] @ sparse.diags_array(weights)
        return Linearization(slack[near], slopes)

    def _factors(self, weights: Floats) -> Floats:
        return self._middles / (self._sums @ weights)

    def _by_edge(self, values: Floats, elsewhere: float) -> Floats:
        found = np.full(self._sums.shape[1], elsewhere)
        found[self._sums.indices] = np.repeat(values, np.diff(self._sums.indptr))
        return found
