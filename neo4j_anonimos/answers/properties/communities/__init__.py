"""A partition that no node's move and no merger improves, by modularity. Direction plays no part in it."""

from typing import TYPE_CHECKING

from neo4j_anonimos.answers.properties.contract import Property, Size

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints


class Communities(Property):
    offers = ("communities",)
    given_answers = ("communities", "communities_file")
    settings = dict.fromkeys(given_answers, offers)
    examples = candidates = ({"preserve": "communities"},)
    node_outputs = ("community",)
    reads_costs = False
    linear = False
    headings = {"communities": "The communities"}

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        return ["the communities that the nodes carry: Louvain, started from them, changes nothing"]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {"communities": not self.is_kept, "the value of modularity": self.is_kept}

    def size(self, topology: "Topology", source_count: int) -> Size:
        edges = topology.edge_count
        return Size(0, edges + topology.node_count, 900 * edges, visits=2000 * edges, solver_visits=3000 * edges)


PROPERTY = Communities
