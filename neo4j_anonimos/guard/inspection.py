"""Looking at all that a release holds beside its new weights."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.pseudonyms import is_made_up
from neo4j_anonimos.guard.context_counts import context_steps, counts_at_nodes, counts_between_ends
from neo4j_anonimos.guard.real_names import NameCount, RealNames
from neo4j_anonimos.guard.tracking import CopiedColumn, names_track_weights
from neo4j_anonimos.release import Copied, CopiedValues, Release
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import pair

LEAVE_OUT = "Leave it out, or give --force if that is intended."
STAGE, STEP_ROWS = "Checking the copied values for secrets", 20_000
Column = tuple[str, CopiedColumn]


class WeightInputs(NamedTuple):
    """What a query computes the secret weight from. None means that it may be any."""

    properties: frozenset[str] | None = frozenset()
    types: frozenset[str] | None = frozenset()
    computes_types: bool = False
    """Whether the query also makes up the weighted relationships' types."""


class Secrets(NamedTuple):
    """What a release must not give away."""

    graph: WeightedGraph
    real_names: Sequence[Sequence[Any]] = ()
    """Under --pseudonymize: what names each of the release's nodes, in one way or several."""
    weight_inputs: WeightInputs = WeightInputs()


class Leak(NamedTuple):
    finding: str
    remedy: str = LEAVE_OUT
    of_weights: bool = True


@dataclass(frozen=True, eq=False)
class Inspection(Generic[Copied]):
    release: Release[Copied]
    leaks: list[Leak] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """About the structure, which the steward has called public."""
    edge_clues: list[Floats] = field(default_factory=list)
    node_clues: list[Floats] = field(default_factory=list)
    """What it holds as numbers, in the topology's order, for the audit's attackers. NaN where there is none."""

    def add(self, other: "Inspection") -> None:
        """What was found in another release that analysts get with this one."""
        self.leaks.extend(other.leaks)
        self.edge_clues.extend(other.edge_clues)
        self.node_clues.extend(other.node_clues)

    def refuse_leaks(self, *, force: bool) -> "Inspection[Copied]":
        if self.leaks and not force:
            raise InputError(f"{self.leaks[0].finding} {self.leaks[0].remedy}")
        return self


def inspect_release(
    release: Release[Copied], secrets: Secrets, monitor: Monitor | None = None, *, structure: bool = True
) -> Inspection[Copied]:
    """It reads every copied value once at least. The `structure` is its names, labels and types."""
    inspector = _Inspector(release, secrets, monitor or Monitor())
    inspector.check_weight_inputs()
    inspector.check_own_values()
    if structure:
        inspector.check_structure()
    if len(release.context):
        inspector.check_context()
    return inspector.found


class _Inspector:
    def __init__(self, release: Release[Any], secrets: Secrets, monitor: Monitor):
        self._monitor = monitor
        self._release, self._inputs, self._graph = release, secrets.weight_inputs, secrets.graph.as_stored()
        self._names = RealNames(secrets.real_names, release.relationships) if secrets.real_names else None
        self.found = Inspection(release)

    def check_weight_inputs(self) -> None:
        release, (properties, types, _) = self._release, self._inputs
        for name in sorted({*release.node_values.names, *release.relationship_values.names}):
            if properties is None or name in properties:
                verb = "may compute" if properties is None else "computes"
                finding = f"The query {verb} the secret weight from {name!r}, so analysts could compute it too."
                self.found.leaks.append(Leak(finding, "Leave it out, or give --force if the weight does not use it."))
        for name in release.context_types:
            if types is None or name in types:
                verb = "may compute" if types is None else "computes"
                finding = (
                    f"The clone would hold :{name}, from which the query {verb} the secret weight, so analysts could "
                    "compute it too."
                )
                naming = "name the types in each pattern of the query, " * (types is None)
                self.found.leaks.append(Leak(finding, f"Leave those out, {naming}or give --force if they cannot."))

    def check_own_values(self) -> None:
        release, graph, topology = self._release, self._graph, self._graph.topology
        nodes, relationships = release.node_values, release.relationship_values
        counts: dict[str, NameCount] = {}
        if nodes.names:
            on_edges, context = np.split(np.arange(len(release.names)), [topology.node_count])
            self._beside_nodes(self._columns(nodes, on_edges, counts, of_nodes=True))
            self._columns(nodes, context, counts, of_nodes=True)
        if relationships.names:
            cuts = [topology.edge_count, len(release.edges)]
            edges, halves, context = np.split(np.arange(len(release.relationships)), cuts)
            self._beside_edges(self._columns(relationships, edges, counts))
            for what, column in self._columns(relationships, halves, counts):
                self._note(what, column.tracks_edges(graph.weights[release.edges[halves]]))
            self._columns(relationships, context, counts)
        self._check_name_counts(counts)

    def check_structure(self) -> None:
        """Names, labels and types."""
        release, graph, topology = self._release, self._graph, self._graph.topology
        shown = ["" if is_made_up(name) else name for name in release.names] if self._names else release.names
        if any(name != "" for name in shown) and names_track_weights(shown, graph):
            remedy = "Name the nodes by something else, give --pseudonymize to hide it, or --force to keep it."
            self._note("The node key" if release.node_keys else "A number in the nodes' names", True, remedy)
        if len({*release.labels[: topology.node_count]}) > 1:
            column = CopiedColumn.of(":".join(labels) for labels in release.labels[: topology.node_count])
            self.found.node_clues.extend(column.clues())
            self._doubt("The nodes' labels follow", column.tracks_nodes(graph))
        types, type_names = release.relationships.types, release.relationships.type_names
        if len(type_names) > 1 and len(release.weighted_types) > 1:
            column = CopiedColumn.of(type_names[kind] for kind in types[: topology.edge_count].tolist())
            self.found.edge_clues.extend(column.clues())
            if self._inputs.computes_types:
                self._note("The relationships' type", column.tracks_edges(graph.weights))
            else:
                self._doubt("The relationships' types follow", column.tracks_edges(graph.weights))
        if self._names and release.labels:
            in_labels, in_types = NameCount(self._names), NameCount(self._names)
            for node in self._with_progress(np.arange(len(release.labels))):
                in_labels.add([*release.labels[node]], [node])
            for member in np.unique(types, return_index=True)[1].tolist():
                in_types.add(type_names[types[member]], self._ends(member))
            self._check_name_counts({"The list of labels": in_labels, "The list of relationship types": in_types})

    def check_context(self) -> None:
        """A secret may sit on a relationship beside the weighted one, on one at its node, or on that one's far end."""
        release, topology = self._release, self._graph.topology
        relationships, context, values = release.relationships, release.context, release.relationship_values
        for kind in np.unique(relationships.types[context]).tolist():
            members = context[relationships.types[context] == kind]
            for near, far in ((relationships.tails, relationships.heads), (relationships.heads, relationships.tails)):
                at_node = _chosen(members, pair([np.arange(topology.node_count)], [near[members]]))
                self._beside_nodes(self._columns(values, at_node))
                self._beside_nodes(self._columns(release.node_values, _chosen(far, at_node)))
                beside = pair([topology.tails, topology.heads], [near[members], far[members]])
                self._beside_edges(self._columns(values, _chosen(members, beside)))
        steps, remedy = context_steps(release), "Leave those relationships out, or give --force if that is intended."
        self._beside_edges(_distinct_counts(counts_between_ends(steps, topology)), remedy)
        self._beside_nodes(_distinct_counts(counts_at_nodes(steps, topology)), remedy)

    def _columns(
        self, values: CopiedValues, members: Ints, counts: dict[str, NameCount] | None = None, *, of_nodes: bool = False
    ) -> list[Column]:
        """One for each name that some member has. A member of -1 has none. Real names go into `counts`."""
        if not (values.names and (members >= 0).any()):
            return []
        columns = {name: (f"The {values.noun} {name!r}", CopiedColumn()) for name in values.names}
        counting = {}
        if self._names and counts is not None:
            counting = {name: counts.setdefault(what, NameCount(self._names)) for name, (what, _) in columns.items()}
        rows = values.rows(members[members >= 0])
        for member in self._with_progress(members):
            row = next(rows) if member >= 0 else {}
            for name, (_, column) in columns.items():
                column.add(row.get(name))
            for name, count in counting.items():
                count.add(row.get(name), [member] if of_nodes else self._ends(member))
        return [(what, column) for what, column in columns.values() if column.present]

    def _with_progress(self, members: Ints) -> Iterator[int]:
        for first in range(0, len(members), STEP_ROWS):
            if first:
                self._monitor.step(f"{STAGE}: {first / len(members):.0%}")
            yield from members[first : first + STEP_ROWS].tolist()

    def _ends(self, member: int) -> list[int]:
        return [int(self._release.relationships.tails[member]), int(self._release.relationships.heads[member])]

    def _beside_nodes(self, columns: Iterable[Column], remedy: str = LEAVE_OUT) -> None:
        for what, column in columns:
            self._note(what, column.tracks_nodes(self._graph), remedy)
            self.found.node_clues.extend(column.clues())

    def _beside_edges(self, columns: Iterable[Column], remedy: str = LEAVE_OUT) -> None:
        for what, column in columns:
            self._note(what, column.tracks_edges(self._graph.weights, self._graph.topology), remedy)
            self.found.edge_clues.extend(column.clues())

    def _check_name_counts(self, counts: dict[str, NameCount]) -> None:
        for what, count in counts.items():
            if count.gives_names_away:
                finding = f"{what} holds the real names that --pseudonymize hides."
                self.found.leaks.append(Leak(finding, of_weights=False))

    def _note(self, what: str, tracks: bool, remedy: str = LEAVE_OUT) -> None:
        if tracks:
            self.found.leaks.append(Leak(f"{what} tracks the secret weight, so it gives the weights away.", remedy))

    def _doubt(self, subject: str, tracks: bool) -> None:
        if tracks:
            self.found.doubts.append(f"{subject} the secret weights closely, and analysts will see them.")


def _distinct_counts(counts: Iterable[tuple[str, Floats]]) -> Iterable[Column]:
    seen = set[int]()
    for what, values in counts:
        if hash(values.tobytes()) not in seen and len(np.unique(values[~np.isnan(values)])) > 1:
            seen.add(hash(values.tobytes()))
            yield what, CopiedColumn.of(None if value != value else value for value in values.tolist())


def _chosen(items: Ints, places: Ints) -> Ints:
    return np.where(places >= 0, items[places], -1)
