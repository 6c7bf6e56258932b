"""How several properties make one model (the paper's Theorem 2.1)."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, no_inequalities, stack
from neo4j_anonimos.answers.model.weight_facts import WeightFacts
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints


class Model:
    """An edge that any fact uses is a variable, and gets inequalities from all of them. Every other edge is free.

    Engines see only a `point`: a value for each variable, and then the unit.
    """

    def __init__(self, topology: Topology, facts: Sequence[Facts], *, inverted: bool, variables: Flags | None = None):
        self.topology = topology
        self.facts = tuple(facts)
        self.inverted = inverted
        """Whether a published weight is 1 / its variable."""
        self.weight_facts = [each for each in facts if isinstance(each, WeightFacts)]
        self.variables = self._any([each.used for each in facts]) if variables is None else variables
        self.edges = np.flatnonzero(self.variables)
        self.width = len(self.edges) + 1
        # One of costs comes first, since the unit must mean the same in the model `of_costs`.
        scales = [each.scale for each in facts if each.scale and not isinstance(each, WeightFacts)]
        scales += [1 / each.scale if inverted else each.scale for each in self.weight_facts if each.scale]
        self.anchored = bool(scales)
        """Whether constants fix the scale of the costs."""
        # Dividing constants by this keeps the unit about as large as the other variables.
        self.scale = scales[0] if scales else 1.0

    def also(self, facts: Facts) -> "Model":
        return Model(self.topology, [*self.facts, facts], inverted=self.inverted)

    def of_costs(self, variables: Flags | None = None) -> "Model":
        """Without the facts about stored weights."""
        facts = [each for each in self.facts if not isinstance(each, WeightFacts)]
        return Model(self.topology, facts, inverted=self.inverted, variables=variables)

    def on_every_edge(self) -> "Model":
        """The facts about costs, with no edge free."""
        return self.of_costs(np.ones(self.topology.edge_count, dtype=np.bool_))

    def shaped(self, weights: Floats) -> Floats:
        """Costs that suit the facts about stored weights better than these random weights do."""
        for facts in self.weight_facts:
            weights = facts.shaped(weights)
        return self.converted(weights)

    def converted(self, values: Floats) -> Floats:
        """Costs as published weights, or the reverse."""
        return 1 / values if self.inverted else values

    @property
    def linear(self) -> bool:
        """Whether `tight_inequalities` say everything."""
        return all(each.linear and not self.inverted for each in self.weight_facts)

    @property
    def jumps(self) -> bool:
        return any(each.jumps for each in self.weight_facts)

    @cached_property
    def constrained_edges(self) -> Flags:
        """The edges that the answers say most about. Those on routes must not vanish among all the others."""
        used = self.of_costs().variables
        return used if used.any() else self._any([each.focus for each in self.weight_facts])

    @property
    def node_values(self) -> dict[str, Ints]:
        return {name: values for each in self.facts for name, values in each.node_values().items()}

    @cached_property
    def inequality_count(self) -> int:
        return sum(each.inequality_count(self.variables) for each in self.facts)

    @property
    def direct(self) -> bool:
        return len(self.facts) == 1 and self.facts[0].direct

    def start(self, draws: Floats) -> Floats:
        """A point to start from, which is a solution if the model is direct."""
        point = np.append(draws[self.edges], 1.0)
        for each in self.facts:
            if (built := each.construct(draws)) is not None:
                point[:-1] = built[self.edges] / (self.scale if each.scale else 1.0)
                break
        return point

    def tight_inequalities(self, point: Floats, search: Search) -> Inequalities:
        values = self.values(point)
        found = (part for each in self.facts for part in each.tight_inequalities(values, self.variables, search))
        return self.on_variables(stack([no_inequalities(len(values)), *found]))

    def values(self, point: Floats) -> Floats:
        """A point as the facts read it: a cost for every edge, and then the unit."""
        values = np.zeros(self.topology.edge_count + 1)
        values[self.edges] = point[:-1]
        values[-1] = point[-1] / self.scale
        return values

    def on_variables(self, inequalities: Inequalities) -> Inequalities:
        """What the facts found, as an engine reads it: with a column for each entry of a point."""
        columns = self._column_of.take(inequalities.matrix.indices)
        data = inequalities.matrix.data
        if self.anchored:
            data = np.where(columns == self.width - 1, data / self.scale, data)
        return Inequalities(
            sparse.csr_array((data, columns, inequalities.matrix.indptr), shape=(len(inequalities), self.width)),
            inequalities.hashes,
        )

    def costs(self, point: Floats) -> Floats:
        """A cost for each edge; 0 for the free ones."""
        costs = np.zeros(self.topology.edge_count)
        costs[self.edges] = point[:-1] * (self.scale / point[-1]) if self.anchored else point[:-1]
        return costs

    def floors(self, costs: Floats) -> Floats:
        values = np.append(costs, 1.0)
        found = [floors for each in self.facts if (floors := each.floors(values)) is not None]
        return reduce(np.maximum, found) if found else np.zeros(len(costs))

    def holds(self, costs: Floats) -> bool:
        """Whether every inequality, and every free edge's floor, is cleared by a margin."""
        margin = 1e-7 * costs[self.edges].max(initial=0)
        point = np.append(costs[self.edges], self.scale)
        too_close = self.of_costs(self.variables).tight_inequalities(point, Search(margin, 1))
        if len(too_close):
            return False
        if not all(each.holds(self.converted(costs)) for each in self.weight_facts):
            return False
        return bool((self.variables | (costs > self.floors(costs) + margin)).all())

    def _any(self, flags: Sequence[Flags]) -> Flags:
        return reduce(np.logical_or, flags) if flags else np.zeros(self.topology.edge_count, dtype=np.bool_)

    @cached_property
    def _column_of(self) -> np.ndarray:
        return (np.cumsum(np.append(self.variables, True)) - 1).astype(np.int32)
