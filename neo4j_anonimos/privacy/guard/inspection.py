"""Looking at all that a release holds beside its new weights."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from neo4j_anonimos.graph.pseudonyms import is_made_up
from neo4j_anonimos.privacy.guard.context_counts import context_steps, counts_at_nodes, counts_between_ends
from neo4j_anonimos.privacy.guard.holders import Holders
from neo4j_anonimos.privacy.guard.identifiers import IdentifierSearch
from neo4j_anonimos.privacy.guard.leaks import LEAVE_OUT, Inspection, Leak, Secrets, Subject, is_allowed
from neo4j_anonimos.privacy.guard.rare_values import NodeSharing, RelationshipSharing
from neo4j_anonimos.privacy.guard.real_names import NameCount, RealNames
from neo4j_anonimos.privacy.guard.tracking import CopiedColumn, names_track_weights
from neo4j_anonimos.release.contents import Copied, CopiedValues, Release, Values
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import pair

STAGE = "Checking the copied values for secrets"
LABELS, TYPES = "labels", "types"  # What --allow calls them.
Column = tuple[Subject, CopiedColumn]


def inspect_release(
    release: Release[Copied],
    secrets: Secrets,
    monitor: Monitor | None = None,
    *,
    allow: Collection[str] = (),
    structure: bool = True,
) -> Inspection[Copied]:
    """It reads every copied value once at least. The `structure` is its names, labels and types."""
    inspector = _Inspector(release, secrets, allow, monitor or Monitor())
    inspector.check_own_values()
    inspector.check_weight_inputs()
    inspector.check_identities()
    if structure:
        inspector.check_structure()
    if len(release.context):
        inspector.check_context()
    return inspector.found


@dataclass
class _Side:
    """The nodes, or the relationships."""

    values: CopiedValues
    holders: Holders
    owners: list[Ints]
    """The nodes that a member's value is about."""
    search: IdentifierSearch | None = None

    def owners_of(self, member: int) -> list[int]:
        return [int(nodes[member]) for nodes in self.owners]


class _Inspector:
    def __init__(self, release: Release[Any], secrets: Secrets, allow: Collection[str], monitor: Monitor):
        self._secrets = secrets
        self._allow = allow
        self._monitor = monitor
        self._release = release
        self._inputs = secrets.weight_inputs
        self._graph = secrets.graph.as_stored()
        self._names = RealNames(secrets.real_names, release.relationships) if secrets.real_names else None
        self._name_counts: dict[Subject, NameCount] = {}
        self._copied: list[Subject] = []
        self.found = Inspection(release, hidden=secrets.hidden)
        self._nodes = _Side(release.node_values, Holders.of_nodes(release), [np.arange(len(release.names))])
        relationships = release.relationships
        ends = [relationships.tails, relationships.heads]
        self._relationships = _Side(release.relationship_values, Holders.of_relationships(relationships), ends)
        if secrets.hidden is not None and release.node_values.names:
            self._nodes.search = IdentifierSearch(release.node_values, NodeSharing(self._nodes.holders, secrets.hidden))
        if secrets.hidden is not None and release.relationship_values.names:
            undirected = () if release.topology.directed else release.weighted_types
            sharing = RelationshipSharing(relationships, secrets.hidden, undirected)
            self._relationships.search = IdentifierSearch(release.relationship_values, sharing)

    def check_own_values(self) -> None:
        release, topology = self._release, self._graph.topology
        first_look = partial(self._columns, is_first_look=True)
        if release.node_values.names:
            on_edges, context = np.split(np.arange(len(release.names)), [topology.node_count])
            self._beside_nodes(first_look(self._nodes, on_edges))
            first_look(self._nodes, context)
        if release.relationship_values.names:
            cuts = [topology.edge_count, len(release.edges)]
            edges, halves, context = np.split(np.arange(len(release.relationships)), cuts)
            self._beside_edges(first_look(self._relationships, edges))
            for subject, column in first_look(self._relationships, halves):
                if column.tracks_edges(self._graph.weights[release.edges[halves]]):
                    # The attackers read no second half, so the first must have shown it too.
                    self._note(
                        subject,
                        subject.remedy(),
                        is_measurable=any(leak.subject == subject for leak in self.found.leaks),
                    )
            first_look(self._relationships, context)
        self._check_name_counts(self._name_counts.items())

    def check_weight_inputs(self) -> None:
        """These go first, since they say more than that a value tracks the weight."""
        self.found.leaks[:0] = [*self._copied_inputs(), *self._context_inputs()]

    def _copied_inputs(self) -> Iterator[Leak]:
        inputs, computed_from = self._inputs.properties, self._secrets.computed_from
        # A computed value may be the input itself.
        copied = {each for subject in self._copied for each in computed_from.get(subject.name or "") or [subject.name]}
        # With only some of its inputs, the attackers can show how near they come.
        has_all = bool(inputs) and (inputs or set()) <= copied
        for subject in dict.fromkeys(self._copied):
            name = subject.name or ""
            reads = computed_from.get(name, frozenset([name]))
            if inputs == frozenset() or (inputs and reads is not None and inputs.isdisjoint(reads)):
                continue
            verb = "may compute" if inputs is None or reads is None else "computes"
            source = f"what {name!r} is made of" if name in computed_from else repr(name)
            finding = f"The query {verb} the secret weight from {source}, so analysts could compute it too."
            yield Leak(finding, subject.remedy(), subject=subject, is_measurable=not has_all)

    def _context_inputs(self) -> Iterator[Leak]:
        types = self._inputs.types
        for name in self._release.context_types:
            if types is None or name in types:
                verb = "may compute" if types is None else "computes"
                finding = (
                    f"The clone would hold :{name}, from which the query {verb} the secret weight, so analysts could "
                    "compute it too."
                )
                naming = "name the types in each pattern of the query, " if types is None else ""
                yield Leak(finding, f"Leave those out, {naming}or give --force if they cannot.")

    def check_identities(self) -> None:
        for side in (self._nodes, self._relationships):
            if not side.search:
                continue
            self.found.leaks.extend(side.search.leaks(self._allow))
            for name, hashes in side.search.hashes.by_name.items():
                trait = self.found.traits.setdefault(name, np.zeros(len(self._release.names), np.uint64))
                for nodes in side.owners:
                    np.add.at(trait, nodes, hashes.view(np.uint64))

    def check_structure(self) -> None:
        """Names, labels and types."""
        release, graph = self._release, self._graph
        topology = graph.topology
        shown = ["" if is_made_up(name) else name for name in release.names] if self._names else release.names
        if any(name != "" for name in shown) and names_track_weights(shown, graph):
            remedy = "Name the nodes by something else, give --pseudonymize to hide it, or --force to keep it."
            self._note(Subject("The node key" if release.node_keys else "A number in the nodes' names"), remedy)
        if len({*release.labels[: topology.node_count]}) > 1:
            column = CopiedColumn.of(":".join(labels) for labels in release.labels[: topology.node_count])
            self.found.node_clues.extend(column.clues())
            if column.tracks_nodes(graph):
                self._note_class("The nodes' label", LABELS)
        types, type_names = release.relationships.types, release.relationships.type_names
        if len(type_names) > 1 and len(release.weighted_types) > 1:
            column = CopiedColumn.of(type_names[kind] for kind in types[: topology.edge_count].tolist())
            self.found.edge_clues.extend(column.clues())
            if column.tracks_edges(graph.weights):
                self._note_class("The relationships' type", TYPES)
                if TYPES in self._allow:
                    self.found.edge_clues.extend(column.classes_in_order(np.arange(topology.edge_count), graph.weights))
        if self._names and release.labels:
            in_labels, in_types = NameCount(self._names), NameCount(self._names)
            for node in self._monitor.each_of(np.arange(len(release.labels)), STAGE):
                in_labels.add([*release.labels[node]], [node])
            for member in np.unique(types, return_index=True)[1].tolist():
                in_types.add(type_names[types[member]], self._relationships.owners_of(member))
            self._check_name_counts(
                [(Subject("The list of labels"), in_labels), (Subject("The list of relationship types"), in_types)]
            )

    def check_context(self) -> None:
        """A secret may sit on a relationship beside the weighted one, on one at its node, or on that one's far end."""
        release = self._release
        topology = self._graph.topology
        relationships, context = release.relationships, release.context
        for kind in np.unique(relationships.types[context]).tolist():
            members = context[relationships.types[context] == kind]
            for near, far in ((relationships.tails, relationships.heads), (relationships.heads, relationships.tails)):
                at_node = _chosen(members, pair([np.arange(topology.node_count)], [near[members]]))
                self._beside_nodes(self._columns(self._relationships, at_node))
                self._beside_nodes(self._columns(self._nodes, _chosen(far, at_node)))
                beside = pair([topology.tails, topology.heads], [near[members], far[members]])
                self._beside_edges(self._columns(self._relationships, _chosen(members, beside)))
        steps = context_steps(release)
        remedy = "Leave those relationships out, or give --force if that is intended."
        self._beside_edges(_distinct_counts(counts_between_ends(steps, topology)), remedy)
        self._beside_nodes(_distinct_counts(counts_at_nodes(steps, topology)), remedy)

    def _columns(self, side: _Side, members: Ints, *, is_first_look: bool = False) -> list[Column]:
        """One for each name that some member has, and another for the members on which it is allowed.

        A member of -1 has no values. The first look at a value also searches it for identities.
        """
        values, holders = side.values, side.holders
        if not (values.names and (members >= 0).any()):
            return []
        parts = [part for name in values.names for part in _parts(name, values.noun, holders, self._allow)]
        names = self._names if is_first_look else None
        counts = [self._name_counts.setdefault(part.subject, NameCount(names)) if names else None for part in parts]
        rows = values.rows(members[members >= 0])
        for member in self._monitor.each_of(members, STAGE):
            row, kind = (next(rows), int(holders.kinds[member])) if member >= 0 else ({}, -1)
            if side.search and is_first_look:
                side.search.add(member, row)
            for part, count in zip(parts, counts, strict=True):
                value = part.add(row, kind)
                if count and value is not None:
                    count.add(value, side.owners_of(member))
        columns = [
            (part.subject._replace(holder=holders.shared_name(part.seen)), part.column) for part in parts if part.seen
        ]
        if is_first_look:
            self._copied += [subject for subject, _ in columns]
        return columns

    def _beside_nodes(self, columns: Iterable[Column], remedy: str = LEAVE_OUT) -> None:
        topology = self._graph.topology
        for subject, column in columns:
            self.found.node_clues.extend(column.clues())
            if not column.tracks_nodes(self._graph):
                continue
            self._note(subject, subject.remedy(remedy), is_measurable=column.is_plain)
            if not subject.is_allowed:
                continue
            for ends in (topology.tails, topology.heads):
                self.found.edge_clues.extend(clue[ends] for clue in column.clues())
                self.found.edge_clues.extend(column.classes_in_order(ends, self._graph.weights))

    def _beside_edges(self, columns: Iterable[Column], remedy: str = LEAVE_OUT) -> None:
        weights = self._graph.weights
        for subject, column in columns:
            self.found.edge_clues.extend(column.clues())
            if not column.tracks_edges(weights, self._graph.topology):
                continue
            self._note(subject, subject.remedy(remedy), is_measurable=column.is_plain)
            if subject.is_allowed:
                self.found.edge_clues.extend(column.classes_in_order(np.arange(len(weights)), weights))

    def _check_name_counts(self, counts: Iterable[tuple[Subject, NameCount]]) -> None:
        for subject, count in counts:
            if count.gives_names_away:
                finding = f"{subject.words} holds the real names that --pseudonymize hides."
                self.found.leaks.append(Leak(finding, subject.remedy(), of_weights=False, subject=subject))

    def _note(self, subject: Subject, remedy: str, *, is_measurable: bool = False) -> None:
        finding = f"{subject.words} tracks the secret weight, so it gives the weights away."
        self.found.leaks.append(Leak(finding, remedy, subject=subject, is_measurable=is_measurable))

    def _note_class(self, words: str, name: str) -> None:
        subject = Subject(words, name, is_allowed=name in self._allow)
        self._note(subject, subject.remedy(first=f"Publish {name} that do not"), is_measurable=True)


class _Part:
    """A copied property, on some kinds of holder."""

    def __init__(self, subject: Subject, kinds: set[int]):
        self.subject = subject
        self._kinds = kinds
        self.column = CopiedColumn()
        self.seen: set[int] = set()
        """The kinds that have had a value."""

    def add(self, row: Values, kind: int) -> Any:
        """Returns the value that it took from the row, if any."""
        value = row.get(self.subject.name or "") if kind in self._kinds else None
        self.column.add(value)
        if value is not None:
            self.seen.add(kind)
        return value


def _parts(name: str, noun: str, holders: Holders, allow: Collection[str]) -> Iterator[_Part]:
    for allowed in (False, True):
        if kinds := {kind for kind, names in enumerate(holders.names) if is_allowed(allow, name, names) == allowed}:
            yield _Part(Subject(f"The {noun} {name!r}", name, is_allowed=allowed), kinds)


def _distinct_counts(counts: Iterable[tuple[str, Floats]]) -> Iterable[Column]:
    seen = set[int]()
    for what, values in counts:
        if hash(values.tobytes()) not in seen and len(np.unique(values[~np.isnan(values)])) > 1:
            seen.add(hash(values.tobytes()))
            yield Subject(what), CopiedColumn.of(None if value != value else value for value in values.tolist())


def _chosen(items: Ints, places: Ints) -> Ints:
    return np.where(places >= 0, items[places], -1)
