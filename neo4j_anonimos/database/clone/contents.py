"""What a clone holds, streamed from the source in an order that only public values decide."""

from collections.abc import Iterator, Mapping

import numpy as np

from neo4j_anonimos.database.clone.context import query_context, with_context
from neo4j_anonimos.database.reading import Snapshot
from neo4j_anonimos.database.returned import GraphChanged
from neo4j_anonimos.database.settings import Output
from neo4j_anonimos.database.values import NODES, RELATIONSHIPS, Values, stream_values
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.watch import Watch
from neo4j_anonimos.support.words import counted

Chunks = Iterator[tuple[Ints, list[Values]]]


class Contents:
    """The snapshot's nodes and links come first. Only one chunk of property values is in memory at a time."""

    def __init__(self, snapshot: Snapshot, output: Output, watch: Watch):
        self.snapshot, self._watch = snapshot, watch
        self.node_keys = sorted(set(output.keep_node_properties))
        self.relationship_keys = sorted(set(output.keep_relationship_properties))
        self.context = query_context(snapshot, output.context_query) if output.context_query else None
        self.nodes, self.links = snapshot.nodes, snapshot.links
        if self.context:
            self.nodes, self.links = with_context(snapshot, self.context, watch)
        self.context_types = self.links.type_names[len(snapshot.links.type_names) :]
        self.labels = {label for labels in {node.seen.labels for node in self.nodes} for label in labels}
        self.node_hashes, self.link_hashes = (np.zeros(len(each), np.int64) for each in (self.nodes, self.links))
        """Of the kept values. The survey fills them in."""

    def node_values(self, members: Ints, outputs: Mapping[str, Ints] | None = None) -> Chunks:
        """Each node's kept properties, its key, and its part of the release's `outputs`."""
        ids = np.array([self.nodes[member].seen.id for member in members.tolist()], dtype=object)
        for places, rows in stream_values(self.snapshot.database, NODES, ids, self.node_keys, self._watch):
            for member, values in zip(members[places].tolist(), rows, strict=True):
                values[self.nodes[member].key] = self.nodes[member].value
                if outputs and member < len(self.snapshot.nodes):
                    values |= {name: int(column[member]) for name, column in outputs.items()}
            yield members[places], rows

    def link_values(self, members: Ints) -> Chunks:
        ids, database = self.links.ids[members], self.snapshot.database
        for places, rows in stream_values(database, RELATIONSHIPS, ids, self.relationship_keys, self._watch):
            yield members[places], rows

    def link_weights(self, weights: Floats | Ints) -> np.ndarray:
        """As Python numbers, with None for the context."""
        return np.append(
            weights[self.snapshot.edges].astype(object), [None] * (len(self.links) - len(self.snapshot.edges))
        )

    def link_order(self, weights: np.ndarray) -> Ints:
        """Not the graph's own order, in which twins follow their secret weights."""
        links = self.links
        return np.lexsort((self.link_hashes, weights.astype(np.float64), links.heads, links.tails, links.types))

    def check_unchanged(self) -> None:
        self.snapshot.check_unchanged(self._watch)
        if self.context:
            self.context.first.rows_in(later := self.context.again())
            if {*later.node_ids} != {*self.context.first.node_ids}:
                raise GraphChanged("--context-query returns other nodes")

    def left_out(self) -> dict[str, list[str]]:
        kinds = {(node.seen.property_names, node.key) for node in self.nodes}
        on_nodes = {name for names, key in kinds for name in names if name != key}
        on_links = self.snapshot.query.first.property_names - {self.snapshot.selection.property}
        on_links |= self.context.first.property_names if self.context else set()
        return {
            "node_properties": sorted(on_nodes - {*self.node_keys}),
            "relationship_properties": sorted(on_links - {*self.relationship_keys}),
        }

    def describe(self) -> list[str]:
        lines, snapshot = [], self.snapshot
        if self.context:
            types = f" of {', '.join(f':{name}' for name in self.context_types)}" if self.context_types else ""
            nodes, links = len(self.nodes) - len(snapshot.nodes), len(self.links) - len(snapshot.links)
            lines.append(
                f"Context: {counted(nodes, 'more nodes')}, and {counted(links, 'relationships')}{types} with no weight."
            )
            if self.context.unused_columns:
                lines.append(f"Left out columns of the context: {', '.join(self.context.unused_columns)}.")
        if snapshot.purpose.pseudonyms:
            lines.append("Node keys become pseudonyms. Structure and kept properties can still identify people.")
            for key in sorted({node.key for node in self.nodes} & {*self.node_keys}):
                holders = (node.seen for node in self.nodes if node.key != key and key in node.seen.property_names)
                if labels := sorted({":".join(node.labels) for node in holders}):
                    lines.append(f"{key} is copied as it is on :{', :'.join(labels)}, where it is not the key.")
        return lines
