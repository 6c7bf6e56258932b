"""What a reader knows besides the graph."""

from collections.abc import Sequence
from dataclasses import dataclass

from neo4j_anonimos.graph.published import EarlierRelease
from neo4j_anonimos.support.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class InputMetadata:
    read: Sequence[str] = ()
    """How the input was read, for the summary."""
    names: str = ""
    """How analysts find a node by its name, for the data sheet."""
    warnings: Sequence[str] = ()
    writing: float = 0.3
    """How long writing takes, in times the read."""
    earlier: EarlierRelease | None = None
    edge_clues: Sequence[Floats] = ()
    node_clues: Sequence[Floats] = ()
    """The copied properties as numbers, in the topology's order, for the audit's attackers. NaN where there is none."""
