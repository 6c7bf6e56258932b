"""The sum of the weights between each two groups of nodes, to within 1% and in the true unit."""

from typing import TYPE_CHECKING

from neo4j_anonimos.answers.properties.contract import Property, Size

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints

SUMS = "sums and averages of weights"


class Totals(Property):
    offers = ("totals",)
    settings = dict.fromkeys(("groups", "groups_file"), offers)
    examples = ({"preserve": "totals", "groups": {"new": "A"} | {node: "AB"[node % 2] for node in range(100)}},)
    candidates = ({"preserve": "totals"},)
    reads_costs = False
    fixes_scale = True
    headings = {"totals": "The totals between groups"}

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        from neo4j_anonimos.graph.groups import group_pairs

        if self.options.groups is None:  # Another release's, which its record does not hold.
            return ["totals between groups"]
        is_kept = group_pairs(topology, self.options.groups).is_kept
        return [f"the total weight for {is_kept.sum():,} of the {len(is_kept):,} pairs of groups, to within 1%"]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {SUMS: not self.is_kept, f"other {SUMS}": self.is_kept}

    def remedy(self, sources: "Ints") -> str | None:
        return "Keep the totals of fewer, larger groups."

    def size(self, topology: "Topology", source_count: int) -> Size:
        edges = topology.edge_count
        return Size(0, 0, 100 * edges, visits=100 * edges, solver_visits=100 * edges)


PROPERTY = Totals
