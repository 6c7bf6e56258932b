"""Looking at every copied value before any is sent."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from neo4j_anonimos.database.clone.contents import Chunks, CloneContents
from neo4j_anonimos.database.clone.context import refuse_counted_types
from neo4j_anonimos.database.reading.property_values import Values, temporal_as_text, value_hash
from neo4j_anonimos.database.reading.selected_graph import naming_of
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.guard.real_names import holds_a_name, refuse_if_mostly_names
from neo4j_anonimos.guard.tracking import CopiedColumn, refuse_tracking_names
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import pair

Column = tuple[str, CopiedColumn]


class CopiedValues:
    """It fills in the contents' hashes, and gathers clues for the audit. `carry` may refuse a row of values."""

    def __init__(self, contents: CloneContents, *, guarded: bool, carry: Callable[[Values], object] | None = None):
        self._contents, self._selected, self._carry = contents, contents.selected, carry
        self._graph, self._guarded = contents.selected.graph, guarded
        self.node_clues, self.edge_clues = list[Floats](), list[Floats]()
        self._present, self._naming = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        hidden = contents.nodes if self._selected.read_options.pseudonyms else ()
        self._real_keys = {key for node in hidden if isinstance(key := node.stored.values.get(node.key_property), str)}
        if guarded:
            self._check_names()
        self._look_at_own_values()
        if contents.context_types:
            self._look_at_context()

    def check_all_present(self) -> None:
        keys = {node.key_property for node in self._contents.nodes}
        asked = {
            "node": {*self._contents.node_properties} - keys,
            "relationship": {*self._contents.relationship_properties},
        }
        for owner, names in asked.items():
            if absent := [name for name in sorted(names) if not self._present[owner, name]]:
                raise InputError(f"No selected {owner} has a property {absent[0]!r}. Check --keep-{owner}-property.")

    def _check_names(self) -> None:
        contents, selected = self._contents, self._selected
        if used := selected.weight_inputs & {*contents.node_properties, *contents.relationship_properties}:
            raise InputError(
                f"The query computes the secret weight from {min(used)!r}, so that property stays out of the clone. "
                "Leave it out, or give --force if the weight does not depend on it."
            )
        refuse_counted_types(selected, contents.context_types)
        if selected.query.derived and len(selected.relationships.type_names) > 1:
            types = (selected.relationships.type_names[kind] for kind in selected.relationships.types.tolist())
            CopiedColumn.of(types).refuse_if_tracking("The relationships' type", self._graph.weights[selected.edges])
        if naming_of(selected.selection).key_properties and not selected.read_options.pseudonyms:
            remedy = "Choose another key, give --pseudonymize to hide it, or --force to keep it."
            refuse_tracking_names("The node key", [node.value for node in selected.nodes], self._graph, remedy)

    def _look_at_own_values(self) -> None:
        contents, topology = self._contents, self._graph.topology
        on_edges, context = np.split(np.arange(len(contents.nodes)), [topology.node_count])
        self._beside_nodes(self._columns(self._nodes, on_edges))
        edges, halves, unweighted = np.split(
            np.arange(len(contents.relationships)), [topology.edge_count, len(self._selected.relationships)]
        )
        self._beside_edges(self._columns(self._relationships, edges))
        for what, column in self._columns(self._relationships, halves) if self._guarded else ():
            column.refuse_if_tracking(what, self._graph.weights[self._selected.edges[halves]])
        for _ in (*self._columns(self._nodes, context), *self._columns(self._relationships, unweighted)):
            pass
        for (owner, key), count in self._naming.items() if self._guarded else ():
            refuse_if_mostly_names(f"The {owner} property {key!r}", count, self._present[owner, key])

    def _look_at_context(self) -> None:
        """A secret may sit on a relationship beside the weighted one, on one at its node, or on that one's far end."""
        relationships, topology = self._contents.relationships, self._graph.topology
        for kind in range(len(self._selected.relationships.type_names), len(relationships.type_names)):
            members = np.flatnonzero(relationships.types == kind)
            for near, far in ((relationships.tails, relationships.heads), (relationships.heads, relationships.tails)):
                at_node = _chosen(members, pair([np.arange(topology.node_count)], [near[members]]))
                self._beside_nodes(self._columns(self._relationships, at_node))
                self._beside_nodes(self._columns(self._nodes, _chosen(far, at_node)))
                beside = pair([topology.tails, topology.heads], [near[members], far[members]])
                self._beside_edges(self._columns(self._relationships, _chosen(members, beside)))

    def _beside_nodes(self, columns: list[Column]) -> None:
        for what, column in columns:
            if self._guarded:
                column.refuse_if_tracking_nodes(what, self._graph)
            self.node_clues += column.clues()

    def _beside_edges(self, columns: list[Column]) -> None:
        for what, column in columns:
            if self._guarded:
                column.refuse_if_tracking(what, self._graph.weights, self._graph.topology)
            self.edge_clues += column.clues()

    def _columns(self, read: Callable[[Ints], Iterator[Values]], members: Ints) -> list[Column]:
        """A column for each copied property that some member has. Where a member is -1, it has no value."""
        owner = "node" if read == self._nodes else "relationship"
        keys = self._contents.node_properties if owner == "node" else self._contents.relationship_properties
        if not (keys and (members >= 0).any()):
            return []
        columns, rows = {key: CopiedColumn() for key in keys}, read(members[members >= 0])
        for member in members.tolist():
            values = next(rows) if member >= 0 else {}
            for key, column in columns.items():
                column.add(temporal_as_text(values.get(key)))
        return [(f"The {owner} property {key!r}", each) for key, each in columns.items() if each.present]

    def _nodes(self, members: Ints) -> Iterator[Values]:
        contents = self._contents
        for member, values in self._rows(contents.node_values(members)):
            node = contents.nodes[member]
            contents.node_hashes[member] = value_hash(
                {key: values[key] for key in contents.node_properties if key in values}
            )
            del values[node.key_property]
            self._count("node", values, [member])
            yield values

    def _relationships(self, members: Ints) -> Iterator[Values]:
        for member, values in self._rows(self._contents.relationship_values(members)):
            self._contents.relationship_hashes[member] = value_hash(values)
            self._count(
                "relationship",
                values,
                [self._contents.relationships.tails[member], self._contents.relationships.heads[member]],
            )
            yield values

    def _count(self, owner: str, values: Values, near: list[int]) -> None:
        self._present.update((owner, key) for key in values)
        if self._selected.read_options.pseudonyms:
            nodes = (self._contents.nodes[node] for node in near)
            names = [node.stored.values[node.key_property] for node in nodes if node.key_property in node.stored.values]
            self._naming.update(
                (owner, key)
                for key, value in values.items()
                if holds_a_name(value, names, self._real_keys, in_numbers=True)
            )

    def _rows(self, chunks: Chunks) -> Iterator[tuple[int, Values]]:
        for members, rows in chunks:
            for member, values in zip(members.tolist(), rows, strict=True):
                if self._carry:
                    self._carry(values)
                yield member, values


def _chosen(items: Ints, places: Ints) -> Ints:
    return np.where(places >= 0, items[places], -1)
