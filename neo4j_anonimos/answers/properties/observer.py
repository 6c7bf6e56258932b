"""The half of a property that reads its answer off the secret weights."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.workers import Workers


@dataclass(frozen=True, eq=False)
class ObservationInput:
    topology: Topology
    costs: Costs
    sources: Ints
    workers: Workers
    earlier_values: Mapping[str, Ints]
    """With --stable, the answers on the earlier release's nodes. They stay where they are still right."""


class Obstacle(NamedTuple):
    """A tie in the secret weights that no release can settle."""

    finding: str
    setting: str
    values: Sequence[float]
    """Of that setting: those that may get round it."""


class Observer(NamedTuple):
    """The functions of a property's `observe` module. Only the first must be there."""

    observe: Callable[[Property, ObservationInput], list[Facts]]
    settle_ties: Callable[[Property, ObservationInput], Costs] | None = None
    """For an answer that fixes how some ties fall: the costs that every property must then observe."""
    estimate_seconds: Callable[[Property, ObservationInput], float] | None = None
    """For a property that can time a small part of its work. The others are estimated from their `Size`."""
    find_obstacle: Callable[[Property, ObservationInput], Obstacle | None] | None = None
    """Asked after the solver has failed."""
