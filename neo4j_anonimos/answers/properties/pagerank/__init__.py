"""The top nodes by PageRank, as GDS defines it: in order for the whole graph, or as a set for each source.

Personalized scores are rough during the solver's steps, and precise wherever a point may be accepted. The observer and
the verifier each stop a source's series once the rest of it cannot change the set.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from neo4j_anonimos.answers.properties.contract import (
    UNRANKED,
    Property,
    Size,
    describe_ranked,
    describe_ranking,
    describe_sources,
)

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints

GLOBAL, PERSONALIZED = "pagerank", "personalized-pagerank"


class PageRank(Property):
    offers = (GLOBAL, PERSONALIZED)
    settings = dict.fromkeys(("top", "damping", "among", "among_file"), offers) | {"sources": (PERSONALIZED,)}
    examples = ({"preserve": GLOBAL, "top": 3}, {"preserve": PERSONALIZED, "top": 2, "sample_sources": 3})
    candidates = ({"preserve": GLOBAL}, {"preserve": PERSONALIZED, "sample_sources": 10})
    reads_costs = False
    linear = False

    def mistakes(self) -> list[tuple[Any, str]]:
        damping = self.options.damping
        return [(damping is not None and not 0.01 <= damping <= 0.99, "--damping must be from 0.01 to 0.99.")]

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        options = self.options
        ranked = describe_ranked(topology, self.options)
        how = f"at damping {options.damping_factor:g}, both after GDS's 20 iterations and converged"
        others = (
            "the top other node" if options.set_size == 1 else f"the set of the top {options.set_size:,} other nodes"
        )
        phrases = {
            GLOBAL: f"{describe_ranking(topology, options, 'PageRank')}, {how}",
            PERSONALIZED: f"{others}{ranked} by personalized PageRank from "
            f"{describe_sources(topology, sources)}, {how}",
        }
        return [phrases[name] for name in self.names]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {
            "PageRank": GLOBAL not in self.names,
            UNRANKED: self.is_kept and bool(self.options.among),
            "PageRank scores": self.is_kept,
            "the order within a set by personalized PageRank": PERSONALIZED in self.names,
        }

    def remedy(self, sources: "Ints") -> str | None:
        if PERSONALIZED in self.names and len(sources) > 1:
            return "Keep the sets of fewer sources: --sample-sources."
        return "Keep a smaller --top." if self.options.top_count > 1 else None

    def lesser(self, source_count: int) -> Iterator[dict[str, Any]]:
        top = self.options.top_count if GLOBAL in self.names else self.options.set_size
        if top > 1:
            yield {"top": max(top // 3, 1)}
        if PERSONALIZED in self.names and source_count > 1:
            yield {"sample_sources": max(source_count // 3, 1)}

    def recipes(self, from_every_node: bool) -> dict[str, str]:
        titles = {GLOBAL: "The top nodes by PageRank", PERSONALIZED: "A source's top nodes by personalized PageRank"}
        return {name.replace("-", "_"): titles[name] for name in self.names}

    def size(self, topology: "Topology", source_count: int) -> Size:
        from neo4j_anonimos.graph.islands import share_in_a_part  # Numba is slow to import.

        arcs = topology.edge_count if topology.directed else 2 * topology.edge_count
        starts = source_count if PERSONALIZED in self.names else 0
        memory = 100 * arcs
        passes: float = starts
        if starts:
            memory += 3_000 * topology.node_count + starts * self.options.set_size * 20_000
            passes *= share_in_a_part(topology)
        rankings = passes + 1 if GLOBAL in self.names else passes
        inequalities = int(2 * topology.node_count * rankings)
        return Size(
            0, inequalities, memory, visits=(300 + 15 * passes) * arcs, solver_visits=(1000 + 200 * passes) * arcs
        )


PROPERTY = PageRank
