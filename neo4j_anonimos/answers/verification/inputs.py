"""What a property's check is given, and what it reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.workers import Workers

MARGIN = 1e-11  # Of a route's cost: a hundred times what doubles can lose over a thousand edges.
NEW_MARGIN = 4e-10  # For a release that we are about to write. igraph takes costs within 2e-10 for tied.
ROUNDING = 1e-12  # Values on the original that are this close count as tied.
EXAMPLES = 5
Shortfall = Callable[[], dict[str, float]]


@dataclass(frozen=True, eq=False)
class VerificationInput:
    topology: Topology
    original: Floats = field(repr=False)
    release: Floats
    node_values: Mapping[str, Ints]
    strength: bool
    sources: Ints
    workers: Workers
    margin: float

    def costs(self) -> tuple[Floats, Floats]:
        """The original's, and the release's."""
        return (1 / self.original, 1 / self.release) if self.strength else (self.original, self.release)


class Outcome(NamedTuple):
    checked: int
    wrong: int
    examples: list[str]
    shortfall: Shortfall = dict
    """How far off the wrong answers are. Only the price of stand-ins asks."""


def outcome(
    checked: int, wrong: Sequence[Any] | Ints, words: Callable[[Any], str], shortfall: Shortfall = dict
) -> Outcome:
    """Only the first few that are `wrong` are put in `words`."""
    return Outcome(checked, len(wrong), [*map(words, wrong[:EXAMPLES])], shortfall)


def worst_shortfall(outcomes: Sequence[Outcome]) -> dict[str, float]:
    """Where several versions of an answer are kept, each figure is the lowest."""
    figures = [each.shortfall() for each in outcomes]
    return {name: min(each[name] for each in figures if name in each) for some in figures for name in some}
