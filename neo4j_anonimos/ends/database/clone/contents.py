"""What a clone will hold: the selection, its context, and the properties that are copied."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.ends.database.reading.coarsening import Coarsening
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY, NamedNodes, is_exempt, naming_of
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PropertyScopes
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.records.record import OWNERS, Owner
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.graph.topology import OtherNames
from neo4j_anonimos.privacy.guard.leaks import Secrets, hidden_nodes
from neo4j_anonimos.release.contents import Release, Values
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.pairing import numbers_in, repeated
from neo4j_anonimos.support.words import counted

CloneRelease = Release[SpooledValues]


class NodeKeys(Sequence[Values]):
    """Made as they are asked for, since a dictionary for each node would take more memory than the graph."""

    def __init__(self, nodes: NamedNodes):
        self._key_of = nodes.key_in_clone
        self._count = len(nodes)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, node: Any) -> Any:
        return self._key_of(node)


class CloneContents:
    """The draft of a release, beside what only the steward may see of it."""

    def __init__(self, source: SourceGraph, selected: SelectedGraph, rare_values: Mapping[str, int]):
        copies = source.copies or Copies()
        self.selected = selected
        self.nodes = _with_context_nodes(source, selected)
        self._asked = {"node": copies.on_nodes, "relationship": copies.on_relationships}
        self.coarsenings = source.coarsenings
        self._has_context = bool(copies.context_query)
        self._unused_context_columns = source.unused_context_columns
        self._stored_on_types = source.context.property_names | source.selected.property_names
        stored = self.nodes.stored
        kinds_and_keys = {*zip(stored.kinds.tolist(), self.nodes.key_properties, strict=True)}
        self._kinds = {(*stored.kind_list[kind], key or (ID_PROPERTY,)) for kind, key in kinds_and_keys}
        context, context_rows = _context_in_order(source, self.nodes)
        self.release = Release(
            topology=replace(selected.graph.topology, real_names=None, other_names=OtherNames()),
            names=self.nodes.names,
            labels=stored.labels,
            node_keys=NodeKeys(self.nodes),
            relationships=selected.relationships.followed_by(context).without_ids(),
            edges=selected.edges,
            node_values=source.node_values.only(numbers_in(stored.ids, source.nodes.ids)),
            relationship_values=source.relationship_values.only(np.append(selected.rows, context_rows)),
            rare_values=rare_values,
        )

    @property
    def keys_by_labels(self) -> set[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Each list of labels, with the properties that name such nodes in the clone."""
        return {(labels, key) for labels, _, key in self._kinds}

    def secrets(self) -> Secrets:
        computed_from = {**self.selected.query.column_inputs, **{each.name: each.reads for each in self.coarsenings}}
        secrets = Secrets(self.selected.graph, (), self.selected.query.weight_inputs, computed_from=computed_from)
        if not self.nodes.pseudonymized:
            return secrets
        hidden = hidden_in_clone(self.release, self.selected.aliases.real_names)
        return secrets._replace(real_names=ways_to_name(self.nodes), hidden=hidden)

    def holders(self, owner: Owner) -> dict[str, set[tuple[str, ...]]]:
        """For each copied property, the labels of the nodes that have it, or the types of the relationships."""
        found = self._stored_holders(owner)
        for each in self._coarsenings_of(owner):
            found.setdefault(each.name, set()).update(labels for labels, _ in self.stored(owner) if each.is_for(labels))
        return found

    def stored(self, owner: Owner) -> list[tuple[tuple[str, ...], set[str]]]:
        """Each list of labels, or each type, with the properties that the source has there. Node keys do not count."""
        if owner == "node":
            return [(labels, {*names} - {*key}) for labels, names, key in self._kinds]
        return [((kind,), self._stored_on_types.get(kind, set())) for kind in self.release.relationships.type_names]

    def _coarsenings_of(self, owner: Owner) -> list[Coarsening]:
        return [each for each in self.coarsenings if each.entities.noun == owner]

    def _stored_holders(self, owner: Owner) -> dict[str, set[tuple[str, ...]]]:
        found: dict[str, set[tuple[str, ...]]] = {}
        for labels, names in self.stored(owner):
            for name in self._asked[owner].names_for(labels) & names:
                found.setdefault(name, set()).add(labels)
        return found

    def copied(self, owner: Owner) -> PropertyScopes:
        """Each copied property, on the labels or types that it reaches."""
        asked = {*self._asked[owner].pairs, *((each.holder, each.name) for each in self._coarsenings_of(owner))}
        return PropertyScopes.of(
            (label, name)
            for name, holders in self.holders(owner).items()
            for labels in holders
            for label in (labels or [ANY_OWNER])
            if (ANY_OWNER, name) in asked or (label, name) in asked
        )

    def check_all_present(self) -> None:
        node_keys = [(labels, name) for labels, key in self.keys_by_labels for name in key]
        for owner in OWNERS:
            present = [(labels, name) for name, holders in self._stored_holders(owner).items() for labels in holders]
            if owner == "node":
                present += node_keys
            for label, name in self._asked[owner].pairs:
                if not any(name == each and label in (ANY_OWNER, *labels) for labels, each in present):
                    is_derived = owner == "relationship" and self.selected.query.derived
                    hint = f" For a derived one, return a column of that name: … AS {name}." if is_derived else ""
                    which = owner if label == ANY_OWNER else f":{label} {owner}"
                    raise InputError(
                        f"No selected {which} has a property {name!r}. Check --keep-{owner}-property.{hint}"
                    )

    def wide_copies(self) -> Iterator[str]:
        """A sentence on each property that was asked for by its bare name and is on unlike things."""
        for owner in OWNERS:
            for name, holders in sorted(self._stored_holders(owner).items()):
                is_bare = ANY_OWNER in self._asked[owner].owners[name]
                if is_bare and len(holders) > 1 and not set.intersection(*map(set, holders)):
                    kinds = sorted({labels[0] for labels in holders if labels})
                    listed = ", ".join(f":{kind}" for kind in kinds)
                    narrower = f"--keep-{owner}-property {kinds[0]}.{name}"
                    yield f"{name} is copied from all of {listed}. To copy it from one only, give {narrower}."

    def left_out(self) -> dict[str, list[str]]:
        on_nodes, on_relationships = set[str](), set[str]()
        for labels, names, key in self._kinds:
            on_nodes |= {*names} - {*key} - self._asked["node"].names_for(labels)
        for kind, stored in self._stored_on_types.items():
            on_relationships |= stored - self._asked["relationship"].names_for([kind])
        return {
            "node_properties": sorted(on_nodes),
            "relationship_properties": sorted(on_relationships - {self.selected.selection.property}),
        }

    def describe(self) -> list[str]:
        release = self.release
        selected = self.selected
        lines = []
        if self._has_context:
            types = f" of {', '.join(f':{name}' for name in release.context_types)}" if len(release.context) else ""
            nodes = counted(len(self.nodes) - len(selected.nodes), "more nodes")
            lines.append(
                f"Context: {nodes}, and {counted(len(release.context), 'relationships')}{types} with no weight."
            )
            if self._unused_context_columns:
                lines.append(f"Left out columns of the context: {', '.join(self._unused_context_columns)}.")
        return [*lines, *self._describe_pseudonyms()] if self.nodes.pseudonymized else lines

    def _describe_pseudonyms(self) -> Iterator[str]:
        yield "Node keys become pseudonyms. Structure and copied properties can still identify people."
        exempt = {*self.selected.aliases.real_names}
        counts = Counter(self.release.labels) if exempt else {}
        for labels, count in sorted(counts.items()):
            nodes = f"{counted(count, 'nodes')} of :{':'.join(labels)}"
            if is_exempt(labels, exempt):
                yield f"Real names stay on {nodes}, by --real-names."
            elif exempt.intersection(labels):
                yield f"Pseudonyms stay on {nodes}, since --real-names lacks {', '.join(sorted({*labels} - exempt))}."
        asked_keys = set[str]()
        for labels, key in self.keys_by_labels:
            if not is_exempt(labels, exempt):
                asked_keys |= self._asked["node"].names_for(labels).intersection(key)
        for name in sorted(asked_keys):
            yield (
                f"Where {name} is the node key, it holds the pseudonym, despite --keep-node-property. To keep a "
                "label's names, give --real-names LABEL."
            )
        for name, holders in sorted(self.holders("node").items()):
            if name in naming_of(self.selected.selection).key_properties:
                listed = ", :".join(sorted(":".join(each) for each in holders))
                yield f"{name} is copied as it is on :{listed}, where it is not the node key."


def hidden_in_clone(release: Release[Any], real_names: Collection[str]) -> Flags:
    return hidden_nodes(release, lambda labels: is_exempt(labels, real_names))


def slots(relationships: Relationships, type_names: Sequence[str], node_count: int) -> Ints:
    """One number for each type and pair of ends. -1 if one of the three is unknown."""
    types = relationships.types_among(type_names)
    found = types.astype(np.int64)
    for ends in (relationships.tails, relationships.heads):
        found *= node_count
        found += ends
    found[(relationships.tails < 0) | (relationships.heads < 0) | (types < 0)] = -1
    return found


def writing_order(release: CloneRelease, members: Ints) -> Ints:
    """Of some relationships. Only what analysts will see decides it."""
    places = slots(release.relationships.only(members), release.relationships.type_names, len(release.names))
    order = np.argsort(places, kind="stable")
    members, places = members[order], places[order]
    parallel = np.flatnonzero(repeated(places))
    rows = members[parallel]
    weights = release.relationship_weights()[rows]
    digests = release.relationship_values.only(rows).digests()
    members[parallel] = rows[np.lexsort((digests, weights, places[parallel]))]
    return members


def node_chunks(release: CloneRelease, members: Ints) -> Iterator[tuple[Ints, list[Values]]]:
    """All that some nodes hold: copied values, node key and answers."""
    for chunk, rows in release.node_values.chunks(members):
        for member, values in zip(chunk.tolist(), rows, strict=True):
            values |= release.node_keys[member]
            if release.node_outputs and member < release.topology.node_count:
                values |= {name: int(column[member]) for name, column in release.node_outputs.items()}
        yield chunk, rows


def _with_context_nodes(source: SourceGraph, selected: SelectedGraph) -> NamedNodes:
    ids = np.setdiff1d(source.context.node_ids, selected.nodes.stored.ids)
    if not len(ids):
        return selected.nodes
    stored = source.nodes.only(np.isin(source.nodes.ids, ids))
    more = NamedNodes.of(stored, naming_of(source.selection), selected.aliases, source.database.node_ids)
    nodes = selected.nodes.followed_by(more.only(more.order_by_name()))
    nodes.order_by_name()  # Refuses a name that both have.
    return nodes


def _context_in_order(source: SourceGraph, nodes: NamedNodes) -> tuple[Relationships, Ints]:
    """With their rows among the source's values. The guard looks at the first of several, so the query's order must not
    choose it."""
    context = source.context.among(nodes.stored.ids)
    rows = len(source.selected.relationships) + np.arange(len(context), dtype=np.int32)
    digests = source.relationship_values.only(rows).digests()
    order = np.lexsort((digests, context.heads, context.tails, context.types))
    return context.only(order), rows[order]


def ways_to_name(nodes: NamedNodes) -> list[list[Any]]:
    """Each hidden node's whole key; and, of keys with several properties, each part that tells most nodes apart."""
    columns = nodes.stored.values
    hidden = (key if nodes.has_pseudonym(node) else () for node, key in enumerate(nodes.key_properties))
    keys = [[columns[name][node] for name in key] for node, key in enumerate(hidden)]
    ways: list[list[Any]] = [[" ".join(map(str, key)) if key else None for key in keys]]
    widest = max(map(len, keys))
    if widest > 1:
        parts = ([key[place] if place < len(key) else None for key in keys] for place in range(widest))
        hidden_count = sum(map(bool, keys))
        ways += [part for part in parts if len({*part}) > hidden_count / 2]
    return ways
