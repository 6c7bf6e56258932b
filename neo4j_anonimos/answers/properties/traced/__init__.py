"""The result of any function that compares sums of weights (the paper's section 2)."""

from typing import TYPE_CHECKING, Any

from neo4j_anonimos.answers.properties.contract import Property, Size

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints

VISITS_PER_EDGE = 500_000  # A guess: tracing is plain Python, and the function is unknown.


def cheapest_edge(graph: Any) -> Any:
    return min(graph.edges(data="weight"), key=lambda edge: edge[2])[:2]


class Traced(Property):
    examples = ({"traced": (cheapest_edge,)},)
    fixes_scale = True

    @property
    def is_kept(self) -> bool:
        return bool(self.options.traced)

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        return [f"the result of {getattr(function, '__name__', 'a function')}" for function in self.options.traced]

    def remedy(self, sources: "Ints") -> str | None:
        return "Trace a function that makes fewer comparisons."

    def size(self, topology: "Topology", source_count: int) -> Size:
        return Size(min(topology.edge_count, topology.node_count), visits=VISITS_PER_EDGE * topology.edge_count)


PROPERTY = Traced
