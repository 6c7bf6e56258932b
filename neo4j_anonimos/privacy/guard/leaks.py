"""What the guard looks for, what it finds, and which of its findings stop a job."""

import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, NamedTuple

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.pseudonyms import is_made_up
from neo4j_anonimos.release.contents import Copied, Release
from neo4j_anonimos.support.arrays import Flags, Floats

LEAVE_OUT = "Leave it out, or give --force if that is intended."


class WeightInputs(NamedTuple):
    """What a query computes the secret weight from. None means that it may be any."""

    properties: frozenset[str] | None = frozenset()
    types: frozenset[str] | None = frozenset()


class Secrets(NamedTuple):
    """What a release must not give away."""

    graph: WeightedGraph
    real_names: Sequence[Sequence[Any]] = ()
    """Under --pseudonymize: what names each of the release's nodes, in one way or several."""
    weight_inputs: WeightInputs = WeightInputs()
    hidden: Flags | None = None
    """Under --pseudonymize: which of the release's nodes must not be identified."""
    computed_from: Mapping[str, frozenset[str] | None] = {}
    """For each coarsened value or derived column, the properties that it reads. None means that it may be any."""


def hidden_nodes(release: Release[Any], is_exempt: Callable[[tuple[str, ...]], bool] | None = None) -> Flags:
    """Under --pseudonymize: those with a made-up name, unless their labels are exempt."""
    hidden = np.fromiter(map(is_made_up, release.names), np.bool_, len(release.names))
    if is_exempt:
        hidden &= ~np.fromiter(map(cache(is_exempt), release.labels), np.bool_, len(hidden))
    return hidden


class Subject(NamedTuple):
    """What a finding is about."""

    words: str
    """As a sentence begins with it."""
    name: str | None = None
    """That of a copied property or column."""
    holder: str | None = None
    """The label or type that has it, if there is only one."""
    is_allowed: bool = False

    def remedy(self, otherwise: str = LEAVE_OUT, first: str = "Leave it out") -> str:
        if self.name is None:
            return otherwise
        scoped = f"{self.holder}.{self.name}" if self.holder else self.name
        return f"{first}, or give --allow {shlex.quote(scoped)} if analysts may see it."


class Leak(NamedTuple):
    finding: str
    remedy: str = LEAVE_OUT
    of_weights: bool = True
    subject: Subject = Subject("")
    is_measurable: bool = False
    """Whether the audit's attackers get all that the guard saw in it."""
    can_be_forced: bool = True

    @property
    def makes_exposure_high(self) -> bool:
        """Whatever the attackers find."""
        return self.of_weights and not (self.subject.is_allowed and self.is_measurable)

    @property
    def reason(self) -> str:
        """Why it does."""
        if not self.subject.is_allowed:
            return self.finding
        return f"{self.finding} It is allowed, but our attackers cannot read all that it holds, so we assume the worst."


def is_allowed(allow: Collection[str], name: str, holders: Collection[str]) -> bool:
    """Whether --allow names this property of something with these labels, or of this type."""
    return name in allow or any(f"{holder}.{name}" in allow for holder in holders)


@dataclass(frozen=True, eq=False)
class Inspection(Generic[Copied]):
    release: Release[Copied]
    leaks: list[Leak] = field(default_factory=list)
    edge_clues: list[Floats] = field(default_factory=list)
    node_clues: list[Floats] = field(default_factory=list)
    """What it holds as numbers, in the topology's order, for the audit's attackers. NaN where there is none."""
    hidden: Flags | None = None
    """As in `Secrets`."""
    traits: dict[str, np.ndarray] = field(default_factory=dict)
    """Under --pseudonymize: for each copied property, a hash of what it says of each node."""

    def add(self, other: "Inspection") -> None:
        """What was found in another release that analysts get with this one."""
        self.leaks.extend(other.leaks)
        self.edge_clues.extend(other.edge_clues)
        self.node_clues.extend(other.node_clues)
        shared = slice(self.release.topology.node_count)
        for name, hashes in other.traits.items():
            if name not in self.traits:
                self.traits[name] = np.zeros(len(self.release.names), np.uint64)
            self.traits[name][shared] += hashes[shared]

    @property
    def refused(self) -> list[Leak]:
        return [leak for leak in self.leaks if not leak.subject.is_allowed]

    def refuse_leaks(self, *, force: bool) -> "Inspection[Copied]":
        if not (refused := [leak for leak in self.refused if not (force and leak.can_be_forced)]):
            return self
        first_of_each: dict[object, Leak] = {}
        for leak in refused:
            first_of_each.setdefault((leak.subject.name, leak.subject.holder), leak)
        raise InputError("\n".join(f"{leak.finding} {leak.remedy}" for leak in first_of_each.values()))
