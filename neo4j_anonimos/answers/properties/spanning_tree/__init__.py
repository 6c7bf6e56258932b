"""The cheapest spanning forest (the paper's section 2). Direction plays no part in it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from neo4j_anonimos.answers.properties.contract import Property, Size

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints


class SpanningTree(Property):
    offers = ("spanning-tree",)
    models = {"kruskal": "spanning-tree"}
    examples = candidates = ({"preserve": "spanning-tree"},)
    weight_rule = "any"  # A tree needs only their order.
    headings = {"spanning_tree": "The spanning tree"}

    @property
    def ordered(self) -> bool:
        return self.options.model == "kruskal"

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        tree = "maximum" if self.options.meaning == "strength" else "minimum"
        return [f"the {tree} spanning tree" + (", in Kruskal's order" if self.ordered else "")]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {"the spanning tree": not self.is_kept}

    def remedy(self, sources: "Ints") -> str | None:
        return "Use --preserve spanning-tree, which does not keep Kruskal's order." if self.ordered else None

    def lesser(self, source_count: int) -> Iterator[dict[str, Any]]:
        if self.ordered:
            yield {"model": None, "preserve": self.offers}

    def size(self, topology: "Topology", source_count: int) -> Size:
        return Size(min(topology.edge_count, topology.node_count), direct=True, visits=40 * topology.edge_count)


PROPERTY = SpanningTree
