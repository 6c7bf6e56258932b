"""The order of the top nodes by weighted degree: outgoing, or total if undirected."""

from typing import TYPE_CHECKING

from neo4j_anonimos.answers.properties.contract import UNRANKED, Size, TopNodes, describe_ranking

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints


class Degree(TopNodes):
    offers = ("degree",)
    settings = dict.fromkeys(("top", "among", "among_file"), offers)
    examples = ({"preserve": "degree", "top": 3},)
    candidates = ({"preserve": "degree"},)
    reads_costs = False
    headings = {"degree": "The top nodes by weighted degree"}

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        kind = "outgoing weighted degree" if topology.directed else "weighted degree"
        return [describe_ranking(topology, self.options, kind)]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {"weighted degree": not self.is_kept, UNRANKED: self.is_kept and bool(self.options.among)}

    def size(self, topology: "Topology", source_count: int) -> Size:
        edges = topology.edge_count
        return Size(0, topology.node_count, 60 * edges, visits=20 * edges, solver_visits=150 * edges)


PROPERTY = Degree
