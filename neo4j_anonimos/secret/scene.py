"""What an observer is given."""

from collections.abc import Mapping
from dataclasses import dataclass

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.secret.costs import Costs
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.workers import Workers


@dataclass(frozen=True, eq=False)
class Scene:
    topology: Topology
    costs: Costs
    sources: Ints
    workers: Workers
    earlier_values: Mapping[str, Ints]
    """The answers on the nodes of a release that is to be followed where it is still right."""
