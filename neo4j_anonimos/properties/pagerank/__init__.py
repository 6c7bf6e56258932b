"""The order of the top nodes by PageRank, as GDS defines it."""

from typing import TYPE_CHECKING, Any

from neo4j_anonimos.properties.contract import Property, Size

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints


class PageRank(Property):
    offers = ("pagerank",)
    settings = {"top": offers, "damping": offers}
    examples = ({"preserve": "pagerank", "top": 3},)
    candidates = ({"preserve": "pagerank"},)
    reads_costs = False

    @property
    def linear(self) -> bool:
        return False

    @property
    def damping(self) -> float:
        return self.options.damping or 0.85

    def mistakes(self) -> list[tuple[Any, str]]:
        damping = self.options.damping
        return [(damping is not None and not 0.01 <= damping <= 0.99, "--damping must be from 0.01 to 0.99.")]

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        return [
            f"the top {self.options.top_count:,} nodes by PageRank in order, at damping {self.damping:g}, "
            "both after GDS's 20 iterations and converged"
        ]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {"PageRank": not self.is_kept, "PageRank scores": self.is_kept}

    def remedy(self, sources: "Ints") -> str | None:
        return "Keep a smaller --top." if self.options.top_count > 1 else None

    def size(self, topology: "Topology", source_count: int) -> Size:
        arcs = topology.edge_count * (1 if topology.directed else 2)
        return Size(0, 2 * topology.node_count, 400 * arcs, visits=150 * arcs, solver_visits=4000 * arcs)


PROPERTY = PageRank
