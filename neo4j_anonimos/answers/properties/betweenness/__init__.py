"""The brokers: the order of the top nodes by weighted betweenness, without the routes that make it.

Routes that tie share their count, as in GDS, NetworkX and igraph. Nodes that tie share a place.
"""

from typing import TYPE_CHECKING

from neo4j_anonimos.answers.properties.contract import UNRANKED, Size, TopNodes, describe_ranking

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints

VISITS_PER_NODE = 3
ARCS_PER_VISIT = 5  # Sources are searched side by side.
USUAL_EVALUATIONS = 20


class Betweenness(TopNodes):
    offers = ("betweenness",)
    settings = dict.fromkeys(("top", "among", "among_file"), offers)
    examples = ({"preserve": "betweenness", "top": 3},)
    candidates = ({"preserve": "betweenness", "top": 5},)  # More are slow to keep on a small graph.
    linear = False
    weight_rule = "> 0"
    headings = {"brokers": "The top nodes by weighted betweenness"}

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        return [describe_ranking(topology, self.options, "weighted betweenness")]

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {"betweenness scores": self.is_kept, UNRANKED: self.is_kept and bool(self.options.among)}

    def size(self, topology: "Topology", source_count: int) -> Size:
        from neo4j_anonimos.graph.islands import share_in_a_part  # Numba is slow to import.

        nodes = topology.node_count
        arcs = topology.edge_count if topology.directed else 2 * topology.edge_count
        visits = nodes * (VISITS_PER_NODE * nodes + arcs / ARCS_PER_VISIT) * share_in_a_part(topology)
        memory = 300 * arcs + 1_000 * nodes
        return Size(0, nodes, memory, visits=visits, solver_visits=USUAL_EVALUATIONS * (visits + 300 * arcs))


PROPERTY = Betweenness
