"""Information spread under the linear threshold model, and the greedy choice of its seeds."""

from typing import TYPE_CHECKING, Any

from neo4j_anonimos.answers.properties.contract import Property, Size, describe_sources
from neo4j_anonimos.errors import InputError

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints


class Spread(Property):
    offers = ("spread",)
    settings = {"threshold": offers, "top": offers, "sources": offers}
    examples = (
        {"preserve": "spread", "threshold": 0.5, "sample_sources": 2},
        {"preserve": "spread", "threshold": 0.37, "top": 2},
    )
    candidates = ({"preserve": "spread", "threshold": 0.3, "sample_sources": 10},)
    reads_costs = False
    sources_act_together = True
    headings = {"spread": "The cascade"}

    @property
    def selects(self) -> bool:
        return not self.options.names_sources

    @property
    def linear(self) -> bool:
        return not self.selects

    def mistakes(self) -> list[tuple[Any, str]]:
        options = self.options
        return [
            (
                self.is_kept and not 0 < (options.threshold or 0) < 1,
                "--preserve spread needs a --threshold above 0 and below 1, such as 0.3.",
            ),
            (
                set(options.preserve) == {"spread"} and options.top and options.names_sources,
                "With --top, spread selects its own seeds. Leave out --top, or the sources.",
            ),
        ]

    def check_sources(self, sources: "Ints") -> None:
        if self.selects and not self.options.top:
            raise InputError("--preserve spread needs sources to start from, or --top K to select K seeds.")

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        cascade = f"at threshold {self.options.threshold:g}, who joins the cascade in which round"
        if self.selects:
            return [
                f"the first {self.options.top_count:,} seeds of greedy selection in order, and {cascade} after each"
            ]
        return [f"{cascade}, from {describe_sources(topology, sources)}"]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {"other cascades": self.is_kept}

    def size(self, topology: "Topology", source_count: int) -> Size:
        edges = topology.edge_count
        passes = self.options.top_count if self.selects else 1
        return Size(
            0, 2 * topology.node_count, 500 * edges, visits=50 * passes * edges, solver_visits=2000 * passes * edges
        )


PROPERTY = Spread
