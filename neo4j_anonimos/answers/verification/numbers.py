"""Checking the new weights as numbers, whatever answers they keep."""

from collections.abc import Iterator, Mapping

import numpy as np

from neo4j_anonimos.answers.verification.inputs import Outcome, outcome
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats

MANY_VALUES = 10
MOSTLY = 0.9
Limits = tuple[float | None, float | None]


def check_numbers(
    topology: Topology, release: Floats, limits: Limits, edge_limits: Mapping[int, Limits], *, integers: bool
) -> Iterator[Outcome]:
    """The first outcome says whether the weights are positive numbers at all."""

    def where(bad: Flags, fault: str) -> Outcome:
        return outcome(
            0, np.flatnonzero(bad), lambda edge: f"The new weight of {topology.describe_edge(edge)} {fault}."
        )

    yield where(~((release > 0) & (release < np.inf)), "is missing, or not a positive number")
    if any(limits):
        yield where((release < (limits[0] or 0)) | (release > (limits[1] or np.inf)), "is outside --min and --max")
    if integers:
        yield where(release != np.rint(release), "is not a whole number")
    if edge_limits:
        outside = np.zeros(len(release), dtype=np.bool_)
        for edge, (low, high) in edge_limits.items():
            outside[edge] = not (low or 0) <= release[edge] <= (high or np.inf)
        yield where(outside, "is outside its bounds")


def check_sealed(topology: Topology, ours: Flags) -> Outcome:
    edges = np.flatnonzero(~ours)
    fault = "is not the one that was published, or its node was renamed"
    return Outcome(0, len(edges), [f"The weight of {topology.describe_edge(edge)} {fault}." for edge in edges[:1]])


def check_not_secret(original: Floats, release: Floats) -> Outcome:
    """Whether the release is the original in some scale, or its inverse. One value alone has no scale."""
    values, which = np.unique(original, return_inverse=True)
    if len(values) < 2:
        return Outcome(0, 0, [])
    tolerance = 5e-3 if len(values) >= MANY_VALUES else 1e-6  # Many values cannot all come that close by luck.
    with np.errstate(divide="ignore", invalid="ignore"):
        for factors in (release / original, release * original):
            same = np.abs(factors / np.median(factors) - 1) < tolerance
            if same.mean() >= MOSTLY and len(np.unique(which[same])) >= MOSTLY * len(values):
                finding = "The release holds the secret weights themselves, perhaps in another scale. Do not share it."
                return Outcome(0, int(same.sum()), [finding])
    return Outcome(0, 0, [])
