"""Checking each new weight by itself."""

from collections.abc import Iterator, Mapping

import numpy as np

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats
from neo4j_anonimos.verification.inputs import EXAMPLES, Outcome

Limits = tuple[float | None, float | None]


def check_numbers(
    topology: Topology, release: Floats, limits: Limits, edge_limits: Mapping[int, Limits], *, integers: bool
) -> Iterator[Outcome]:
    """The first outcome says whether the weights are positive numbers at all."""

    def outcome(bad: Flags, fault: str) -> Outcome:
        edges = np.flatnonzero(bad)
        named = [f"The new weight of {topology.describe_edge(edge)} {fault}." for edge in edges[:EXAMPLES]]
        return Outcome(0, len(edges), named)

    yield outcome(~((release > 0) & (release < np.inf)), "is missing, or not a positive number")
    if any(limits):
        yield outcome((release < (limits[0] or 0)) | (release > (limits[1] or np.inf)), "is outside --min and --max")
    if integers:
        yield outcome(release != np.rint(release), "is not a whole number")
    if edge_limits:
        outside = np.zeros(len(release), dtype=np.bool_)
        for edge, (low, high) in edge_limits.items():
            outside[edge] = not (low or 0) <= release[edge] <= (high or np.inf)
        yield outcome(outside, "is outside its bounds")
