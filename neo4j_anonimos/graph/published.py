"""The numbers that a release holds. They are public."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from neo4j_anonimos.support.arrays import Flags, Floats, Ints

NO_VALUE = -1


@dataclass(frozen=True, eq=False)
class PublishedValues:
    weights: Floats
    """In the topology's edge order. NaN where the release has none."""
    node_values: Mapping[str, Ints] = field(default_factory=dict)
    """Answers that the release carries on its nodes, under `Options.node_outputs`. NO_VALUE where it has none."""
    ours: Flags | None = None
    """If there is a record to ask: for each edge, whether it holds the weight that we published."""


@dataclass(frozen=True, eq=False, kw_only=True)
class EarlierRelease(PublishedValues):
    """The release that a job replaces, laid over today's topology. Only one that is ours and complete counts."""

    removed: int
    """How many of its edges are gone."""
