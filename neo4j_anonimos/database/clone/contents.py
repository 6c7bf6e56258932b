"""Drafting a clone: the selection, its context, and the properties that are copied."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from neo4j_anonimos.database.reading.graph_query import GraphQuery
from neo4j_anonimos.database.reading.nodes import NamedNode, sorted_by_name
from neo4j_anonimos.database.reading.property_values import (
    ANY_OWNER,
    NODES,
    RELATIONSHIPS,
    PropertyScopes,
    StoredValues,
)
from neo4j_anonimos.database.reading.query_result import GraphChanged
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph, name_nodes, naming_of
from neo4j_anonimos.database.reading.user_query import UserQuery
from neo4j_anonimos.database.records import lock
from neo4j_anonimos.database.records.record import LABEL, OWNERS, Owner
from neo4j_anonimos.database.settings import Output
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.guard.inspection import Secrets
from neo4j_anonimos.release import Release, Values
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import positions_in
from neo4j_anonimos.support.words import counted

CloneRelease = Release[StoredValues]


class CloneContents:
    """The draft of a release, beside what only the steward may see of it."""

    def __init__(self, selected: SelectedGraph, output: Output, monitor: Monitor):
        self.selected, self._monitor, database = selected, monitor, selected.database
        self._context = _query_context(selected, output.context_query) if output.context_query else None
        self.nodes, relationships = selected.nodes, selected.relationships
        self._stored_on_types = dict(selected.query.first.property_names)
        if self._context:
            self.nodes, relationships = _with_context(selected, self._context, monitor)
            self._stored_on_types = self._context.first.property_names | self._stored_on_types
        self._asked = PropertyScopes.as_typed(output.keep_node_properties, database), selected.read_options.copied
        self._kinds = {(node.stored.labels, node.stored.property_names, (*node.node_key,)) for node in self.nodes}
        names = {(labels, key): self._asked[0].names_for(labels) - {*key} for labels, _, key in self._kinds}
        wanted = [names[node.stored.labels, (*node.node_key,)] for node in self.nodes]
        ids = np.array([node.stored.id for node in self.nodes], dtype=object)
        self.release = Release(
            topology=replace(selected.graph.topology, real_names=None),
            names=[node.name for node in self.nodes],
            labels=[node.stored.labels for node in self.nodes],
            node_keys=[node.node_key for node in self.nodes],
            relationships=relationships.without_ids(),
            edges=selected.edges,
            node_values=StoredValues(database, NODES, ids, wanted, monitor),
            relationship_values=StoredValues(
                database, RELATIONSHIPS, relationships.ids, self._asked[1].by_type(relationships), monitor
            ),
        )

    def secrets(self) -> Secrets:
        real_names = []
        if self.selected.read_options.pseudonyms:
            values = [[node.stored.values.get(name) for name in node.node_key] for node in self.nodes]
            real_names = [[None if None in each else " ".join(map(str, each)) for each in values]]
            for place in range(max(map(len, values))) if any(len(each) > 1 for each in values) else ():
                part = [each[place] if place < len(each) else None for each in values]
                real_names += [part] if len({*part}) > len(part) / 2 else []  # A part that many share names nobody.
        return Secrets(self.selected.graph, real_names, self.selected.weight_inputs)

    def holders(self, owner: Owner) -> dict[str, set[tuple[str, ...]]]:
        """For each copied property, the labels of the nodes that have it, or the types of the relationships."""
        if owner == "node":
            asked, stored = self._asked[0], [(labels, {*names} - {*key}) for labels, names, key in self._kinds]
        else:
            types = self.release.relationships.type_names
            asked, stored = self._asked[1], [((kind,), self._stored_on_types.get(kind, set())) for kind in types]
        found: dict[str, set[tuple[str, ...]]] = {}
        for labels, names in stored:
            for name in asked.names_for(labels) & names:
                found.setdefault(name, set()).add(labels)
        return found

    def copied(self, owner: Owner) -> PropertyScopes:
        """Each copied property, on the labels or types that it reaches."""
        asked = self._asked[owner != "node"].owners
        return PropertyScopes.of(
            (label, name)
            for name, holders in self.holders(owner).items()
            for labels in holders
            for label in (labels or [ANY_OWNER])
            if ANY_OWNER in asked[name] or label in asked[name]
        )

    def check_all_present(self) -> None:
        node_keys = [(labels, name) for labels, _, key in self._kinds for name in key]
        for owner, asked in zip(OWNERS, self._asked, strict=True):
            present = [(labels, name) for name, holders in self.holders(owner).items() for labels in holders]
            present += node_keys if owner == "node" else []
            for label, name in asked.pairs:
                if not any(name == each and label in (ANY_OWNER, *labels) for labels, each in present):
                    which = owner if label == ANY_OWNER else f":{label} {owner}"
                    raise InputError(f"No selected {which} has a property {name!r}. Check --keep-{owner}-property.")

    def wide_copies(self) -> Iterator[tuple[str, str]]:
        """Each property that was asked for by its bare name and is on unlike things, with a warning."""
        for owner, asked in zip(OWNERS, self._asked, strict=True):
            for name, holders in sorted(self.holders(owner).items()):
                if ANY_OWNER in asked.owners[name] and len(holders) > 1 and not set.intersection(*map(set, holders)):
                    kinds = sorted({labels[0] for labels in holders if labels})
                    listed = ", ".join(f":{kind}" for kind in kinds)
                    narrower = f"--keep-{owner}-property {kinds[0]}.{name}"
                    yield name, f"{name} is copied from all of {listed}. To copy it from one only, give {narrower}."

    def check_unchanged(self) -> None:
        self.selected.check_unchanged(self._monitor)
        if self._context:
            self._context.first.rows_in(later := self._context.again())
            if {*later.node_ids} != {*self._context.first.node_ids}:
                raise GraphChanged("--context-query returns other nodes")
        self.release.node_values.check_unchanged()
        self.release.relationship_values.check_unchanged()

    def left_out(self) -> dict[str, list[str]]:
        on_nodes = {
            name for labels, names, key in self._kinds for name in {*names} - {*key} - self._asked[0].names_for(labels)
        }
        on_relationships = {
            name for kind, names in self._stored_on_types.items() for name in names - self._asked[1].names_for([kind])
        }
        return {
            "node_properties": sorted(on_nodes),
            "relationship_properties": sorted(on_relationships - {self.selected.selection.property}),
        }

    def describe(self) -> list[str]:
        release, selected = self.release, self.selected
        lines = selected.describe([node.stored.id for node in self.nodes])
        if self._context:
            types = f" of {', '.join(f':{name}' for name in release.context_types)}" if len(release.context) else ""
            nodes = counted(len(self.nodes) - len(selected.nodes), "more nodes")
            lines.append(
                f"Context: {nodes}, and {counted(len(release.context), 'relationships')}{types} with no weight."
            )
            if self._context.unused_columns:
                lines.append(f"Left out columns of the context: {', '.join(self._context.unused_columns)}.")
        if selected.read_options.pseudonyms:
            lines.append("Node keys become pseudonyms. Structure and copied properties can still identify people.")
            for name, holders in sorted(self.holders("node").items()):
                if name in naming_of(selected.selection).key_properties:
                    labels = ", :".join(sorted(":".join(each) for each in holders))
                    lines.append(f"{name} is copied as it is on :{labels}, where it is not the node key.")
        return lines


def writing_order(release: CloneRelease) -> Ints:
    """Of the relationships. Only what analysts will see decides it."""
    each, weights = release.relationships, release.relationship_weights().astype(np.float64)
    return np.lexsort((release.relationship_values.digests(), weights, each.heads, each.tails, each.types))


def node_chunks(release: CloneRelease, members: Ints) -> Iterator[tuple[Ints, list[Values]]]:
    """All that some nodes hold: copied values, node key and answers."""
    for chunk, rows in release.node_values.chunks(members):
        for member, values in zip(chunk.tolist(), rows, strict=True):
            values |= release.node_keys[member]
            if release.node_outputs and member < release.topology.node_count:
                values |= {name: int(column[member]) for name, column in release.node_outputs.items()}
        yield chunk, rows


def _query_context(selected: SelectedGraph, text: str) -> GraphQuery:
    query = UserQuery(selected.database, text, selected.selection.parameters, "--context-query")
    context = GraphQuery(query, None, names=True)
    if context.derived or not context.first.node_ids:
        raise InputError("--context-query must return stored nodes, relationships or paths. Check what it matches.")
    return context


def _with_context(
    selected: SelectedGraph, context: GraphQuery, monitor: Monitor
) -> tuple[list[NamedNode], Relationships]:
    """The selected nodes and relationships, followed by those that only the context has."""
    found, weighted = context.first, selected.relationships
    known = {node.stored.id for node in selected.nodes}
    ids = [node for node in found.node_ids if node not in known]
    more = name_nodes(context, ids, selected.selection, selected.read_options, monitor)
    nodes = selected.nodes + [node for node in more if not {LABEL, lock.LABEL} & {*node.stored.labels}]
    sorted_by_name(nodes)
    others = found.relationships.between(positions_in(found.node_ids, (node.stored.id for node in nodes)))
    others = others.only((positions_in(others.ids, weighted.ids) < 0) & (others.tails >= 0) & (others.heads >= 0))
    if both := {*others.used_types} & {*weighted.type_names}:
        raise InputError(
            f"--context-query returns relationships of :{min(both)} that --query does not. With no weight, they "
            "would spoil the analysts' routes. Select them too, or leave them out."
        )
    # The guard looks at the first of several, so the query's order must not choose it.
    return nodes, weighted.followed_by(others.only(np.lexsort((others.heads, others.tails, others.types))))
