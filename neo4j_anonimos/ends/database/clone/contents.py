"""What a clone will hold: the selection, its context, and the properties that are copied."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.reading.coarsening import Coarsening
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY, NamedNodes, is_exempt, naming_of
from neo4j_anonimos.ends.database.reading.nodes import StoredNodes
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PropertyScopes
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.records.record import OWNERS, Owner
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.graph.topology import OtherNames
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.holders import Holders
from neo4j_anonimos.privacy.guard.leaks import Secrets, hidden_nodes
from neo4j_anonimos.privacy.guard.rare_values import NodeSharing, RelationshipSharing, to_leave_out
from neo4j_anonimos.release.contents import Release, Values
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import numbers_in, repeated

CloneRelease = Release[SpooledValues]
Names = tuple[str, ...]


class Kind(NamedTuple):
    """Nodes with the same labels and properties, or relationships of one type."""

    owner: Owner
    labels: Names
    names: frozenset[str]
    """Of their properties, apart from the key."""
    key: Names = ()
    """The properties that name such nodes in the clone."""


def node_kinds(nodes: StoredNodes, keys: Iterable[Names]) -> Iterator[Kind]:
    for kind, key in {*zip(nodes.kinds.tolist(), keys, strict=True)}:
        labels, names = nodes.kind_list[kind]
        yield Kind("node", labels, frozenset(names).difference(key or (ID_PROPERTY,)), key or (ID_PROPERTY,))


class CopiedProperties:
    """Where a job's copied and coarsened properties land. Each goes by its owner and its name."""

    def __init__(self, source: SourceGraph, nodes: NamedNodes, type_names: Iterable[str]):
        copies = source.copies or Copies()
        on_types = source.context.property_names | source.selected.property_names
        self.kinds = {*node_kinds(nodes.stored, nodes.key_properties)}
        self.kinds |= {Kind("relationship", (name,), frozenset(on_types.get(name, ()))) for name in type_names}
        self.asked = {"node": copies.on_nodes, "relationship": copies.on_relationships}
        self.holders = defaultdict[tuple[Owner, str], set[Names]](set)
        """The labels of the nodes that have each, or the types of the relationships."""
        self._reach = {owner: set[tuple[str, str]]() for owner in OWNERS}
        for kind in self.kinds:
            stored = [(holder, name) for holder, name in self.asked[kind.owner].pairs if name in kind.names]
            coarse = [(each.holder, each.name) for each in source.coarsenings if each.entities.noun == kind.owner]
            for holder, name in (*stored, *coarse):
                if holder in (ANY_OWNER, *kind.labels):
                    self.holders[kind.owner, name].add(kind.labels)
                    labels = kind.labels if holder == ANY_OWNER and kind.labels else (holder,)
                    self._reach[kind.owner].update((label, name) for label in labels)

    @property
    def scopes(self) -> dict[Owner, PropertyScopes]:
        """Each, on the labels or types that it reaches."""
        return {owner: PropertyScopes.of(pairs) for owner, pairs in self._reach.items()}

    def check_all_present(self, *, is_derived: bool) -> None:
        for owner in OWNERS:
            for label, name in self.asked[owner].pairs:
                reached = (kind for kind in self.kinds if kind.owner == owner and label in (ANY_OWNER, *kind.labels))
                if any(name in (*kind.names, *kind.key) for kind in reached):
                    continue
                which = owner if label == ANY_OWNER else f":{label} {owner}"
                finding = f"No selected {which} has a property {name!r}. Check --keep-{owner}-property."
                if owner == "relationship" and is_derived:
                    finding += f" For a derived one, return a column of that name: … AS {name}."
                raise InputError(finding)

    def wide_copies(self) -> Iterator[str]:
        """A sentence on each property that was asked for by its bare name and is on unlike things."""
        for (owner, name), holders in sorted(self.holders.items()):
            is_bare = ANY_OWNER in self.asked[owner].owners.get(name, ())
            if is_bare and len(holders) > 1 and not set.intersection(*map(set, holders)):
                kinds = sorted({labels[0] for labels in holders if labels})
                listed = ", ".join(f":{kind}" for kind in kinds)
                narrower = f"--keep-{owner}-property {kinds[0]}.{name}"
                yield f"{name} is copied from all of {listed}. To copy it from one only, give {narrower}."

    def left_out(self, owner: Owner) -> set[str]:
        kinds = (kind for kind in self.kinds if kind.owner == owner)
        return {name for kind in kinds for name in kind.names - self.asked[owner].names_for(kind.labels)}


class NodeKeys(Sequence[Values]):
    """Made as they are asked for, since a dictionary for each node would take more memory than the graph."""

    def __init__(self, nodes: NamedNodes):
        self._nodes = nodes

    def __len__(self) -> int:
        return len(self._nodes)

    def __getitem__(self, node: Any) -> Any:
        return self._nodes.key_in_clone(node)


def with_context_nodes(source: SourceGraph, selected: SelectedGraph) -> NamedNodes:
    ids = np.setdiff1d(source.context.node_ids, selected.nodes.stored.ids)
    if not len(ids):
        return selected.nodes
    stored = source.nodes.only(np.isin(source.nodes.ids, ids))
    more = NamedNodes.of(stored, naming_of(source.selection), selected.aliases, source.database.node_ids)
    nodes = selected.nodes.followed_by(more.only(more.order_by_name()))
    nodes.order_by_name()  # Refuses a name that both have.
    return nodes


def clone_release(
    source: SourceGraph, selected: SelectedGraph, nodes: NamedNodes, rare_values: Mapping[str, int]
) -> CloneRelease:
    context = source.context.among(nodes.stored.ids)
    rows = len(source.selected.relationships) + np.arange(len(context), dtype=np.int32)
    # The guard looks at the first of several in the context, so the query's order must not choose it.
    digests = source.relationship_values.only(rows).digests()
    order = np.lexsort((digests, context.heads, context.tails, context.types))
    return Release(
        topology=replace(selected.graph.topology, real_names=None, other_names=OtherNames()),
        names=nodes.names,
        labels=nodes.stored.labels,
        node_keys=NodeKeys(nodes),
        relationships=selected.relationships.followed_by(context.only(order)).without_ids(),
        edges=selected.edges,
        node_values=source.node_values.only(numbers_in(nodes.stored.ids, source.nodes.ids)),
        relationship_values=source.relationship_values.only(np.append(selected.rows, rows[order])),
        rare_values=rare_values,
    )


def secrets_of(
    selected: SelectedGraph, nodes: NamedNodes, release: Release[Any], coarsenings: Iterable[Coarsening] = ()
) -> Secrets:
    """`nodes` are the release's first, whose real names are known."""
    computed_from = {**selected.query.column_inputs, **{each.name: each.reads for each in coarsenings}}
    secrets = Secrets(selected.graph, (), selected.query.weight_inputs, computed_from=computed_from)
    if not nodes.pseudonymized:
        return secrets
    unknown = [None] * (len(release.names) - len(nodes))
    hidden = hidden_nodes(release, lambda labels: is_exempt(labels, selected.aliases.real_names))
    return secrets._replace(real_names=[way + unknown for way in _ways_to_name(nodes)], hidden=hidden)


def _ways_to_name(nodes: NamedNodes) -> list[list[Any]]:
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


def without_rare(source: SourceGraph, options: Options, monitor: Monitor) -> tuple[SourceGraph, dict[str, int]]:
    """It comes before anything is put in order by its copied values. Also returns how many each property lost."""
    if not (options.pseudonymize and (source.node_values.names or source.relationship_values.names)):
        return source, {}
    nodes = source.nodes
    holders = Holders.of_labels(nodes.labels)
    hidden = np.array([not is_exempt(labels, options.real_names) for labels in holders.names])[holders.kinds]
    # Someone whose relationships all led to erased people was read, but is not published, and so shares nothing.
    hidden &= np.isin(nodes.ids, np.append(source.selected.end_ids, source.context.node_ids))
    on_nodes = to_leave_out(source.node_values, NodeSharing(holders, hidden), options.allow, monitor)
    selected = source.selected.among(nodes.ids)
    relationships = selected.followed_by(source.context.among(nodes.ids))
    sharing = RelationshipSharing(relationships, hidden, selected.used_types if options.undirected else ())
    on_relationships = to_leave_out(source.relationship_values, sharing, options.allow, monitor)
    counts = Counter[str]()
    for name, is_rare in (*on_nodes.items(), *on_relationships.items()):
        counts[name] += int(is_rare.sum())
    return replace(
        source,
        node_values=source.node_values.without(on_nodes),
        relationship_values=source.relationship_values.without(on_relationships),
    ), dict(counts)
