"""Looking at every kept value before any is sent."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from neo4j_anonimos.database.clone.contents import Chunks, Contents
from neo4j_anonimos.database.clone.context import refuse_counted_types
from neo4j_anonimos.database.reading import naming_of
from neo4j_anonimos.database.values import Values, plain, value_hash
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.secret.real_names import holds_a_name, refuse_if_mostly_names
from neo4j_anonimos.secret.tracking import Likeness, refuse_tracking_names
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import pair

Column = tuple[str, Likeness]


class Survey:
    """It fills in the contents' hashes, and gathers clues for the audit. `carry` may refuse a row of values."""

    def __init__(self, contents: Contents, *, guarded: bool, carry: Callable[[Values], object] | None = None):
        self._contents, self._snapshot, self._carry = contents, contents.snapshot, carry
        self._graph, self._guarded = contents.snapshot.graph, guarded
        self.node_clues, self.edge_clues = list[Floats](), list[Floats]()
        self._present, self._naming = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        hidden = contents.nodes if self._snapshot.purpose.pseudonyms else ()
        self._real_keys = {key for node in hidden if isinstance(key := node.seen.values.get(node.key), str)}
        if guarded:
            self._check_names()
        self._look_at_own_values()
        if contents.context_types:
            self._look_at_context()

    def check_all_present(self) -> None:
        keys = {node.key for node in self._contents.nodes}
        asked = {"node": {*self._contents.node_keys} - keys, "relationship": {*self._contents.relationship_keys}}
        for owner, names in asked.items():
            if absent := [name for name in sorted(names) if not self._present[owner, name]]:
                raise InputError(f"No selected {owner} has a property {absent[0]!r}. Check --keep-{owner}-property.")

    def _check_names(self) -> None:
        contents, snapshot = self._contents, self._snapshot
        if used := snapshot.ingredients & {*contents.node_keys, *contents.relationship_keys}:
            raise InputError(
                f"The query computes the secret weight from {min(used)!r}, so that property stays out of the clone. "
                "Leave it out, or give --force if the weight does not depend on it."
            )
        refuse_counted_types(snapshot, contents.context_types)
        if snapshot.query.derived and len(snapshot.links.type_names) > 1:
            types = (snapshot.links.type_names[kind] for kind in snapshot.links.types.tolist())
            Likeness.of(types).refuse_if_tracking("The relationships' type", self._graph.weights[snapshot.edges])
        if naming_of(snapshot.selection).keys and not snapshot.purpose.pseudonyms:
            remedy = "Choose another key, give --pseudonymize to hide it, or --force to keep it."
            refuse_tracking_names("The node key", [node.value for node in snapshot.nodes], self._graph, remedy)

    def _look_at_own_values(self) -> None:
        contents, topology = self._contents, self._graph.topology
        selected, context = np.split(np.arange(len(contents.nodes)), [topology.node_count])
        self._beside_nodes(self._columns(self._nodes, selected))
        edges, halves, unweighted = np.split(
            np.arange(len(contents.links)), [topology.edge_count, len(self._snapshot.links)]
        )
        self._beside_edges(self._columns(self._links, edges))
        for what, likeness in self._columns(self._links, halves) if self._guarded else ():
            likeness.refuse_if_tracking(what, self._graph.weights[self._snapshot.edges[halves]])
        for _ in (*self._columns(self._nodes, context), *self._columns(self._links, unweighted)):
            pass
        for (owner, key), count in self._naming.items() if self._guarded else ():
            refuse_if_mostly_names(f"The {owner} property {key!r}", count, self._present[owner, key])

    def _look_at_context(self) -> None:
        """A secret may sit on a relationship beside the weighted one, on one at its node, or on that one's far end."""
        links, topology = self._contents.links, self._graph.topology
        for kind in range(len(self._snapshot.links.type_names), len(links.type_names)):
            members = np.flatnonzero(links.types == kind)
            for near, far in ((links.tails, links.heads), (links.heads, links.tails)):
                at_node = _chosen(members, pair([np.arange(topology.node_count)], [near[members]]))
                self._beside_nodes(self._columns(self._links, at_node))
                self._beside_nodes(self._columns(self._nodes, _chosen(far, at_node)))
                beside = pair([topology.tails, topology.heads], [near[members], far[members]])
                self._beside_edges(self._columns(self._links, _chosen(members, beside)))

    def _beside_nodes(self, columns: list[Column]) -> None:
        for what, likeness in columns:
            if self._guarded:
                likeness.refuse_if_tracking_nodes(what, self._graph)
            self.node_clues += likeness.clues()

    def _beside_edges(self, columns: list[Column]) -> None:
        for what, likeness in columns:
            if self._guarded:
                likeness.refuse_if_tracking(what, self._graph.weights, self._graph.topology)
            self.edge_clues += likeness.clues()

    def _columns(self, read: Callable[[Ints], Iterator[Values]], members: Ints) -> list[Column]:
        """A column for each kept property that some member has. Where a member is -1, it has no value."""
        owner = "node" if read == self._nodes else "relationship"
        keys = self._contents.node_keys if owner == "node" else self._contents.relationship_keys
        if not (keys and (members >= 0).any()):
            return []
        likenesses, rows = {key: Likeness() for key in keys}, read(members[members >= 0])
        for member in members.tolist():
            values = next(rows) if member >= 0 else {}
            for key, likeness in likenesses.items():
                likeness.add(plain(values.get(key)))
        return [(f"The {owner} property {key!r}", each) for key, each in likenesses.items() if each.present]

    def _nodes(self, members: Ints) -> Iterator[Values]:
        contents = self._contents
        for member, values in self._rows(contents.node_values(members)):
            node = contents.nodes[member]
            contents.node_hashes[member] = value_hash({key: values[key] for key in contents.node_keys if key in values})
            del values[node.key]
            self._count("node", values, [member])
            yield values

    def _links(self, members: Ints) -> Iterator[Values]:
        for member, values in self._rows(self._contents.link_values(members)):
            self._contents.link_hashes[member] = value_hash(values)
            self._count(
                "relationship", values, [self._contents.links.tails[member], self._contents.links.heads[member]]
            )
            yield values

    def _count(self, owner: str, values: Values, near: list[int]) -> None:
        self._present.update((owner, key) for key in values)
        if self._snapshot.purpose.pseudonyms:
            nodes = (self._contents.nodes[node] for node in near)
            names = [node.seen.values[node.key] for node in nodes if node.key in node.seen.values]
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
