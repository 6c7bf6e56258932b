"""What a clone holds, streamed from the source in an order that only public values decide."""

from collections.abc import Iterator, Mapping

import numpy as np

from neo4j_anonimos.database.clone.context import query_context, with_context
from neo4j_anonimos.database.reading.property_values import NODES, RELATIONSHIPS, Values, stream_values
from neo4j_anonimos.database.reading.query_result import GraphChanged
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.database.settings import Output
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted

Chunks = Iterator[tuple[Ints, list[Values]]]


class CloneContents:
    """The selected graph's nodes and relationships come first. Only one chunk of property values is in memory at a
    time."""

    def __init__(self, selected: SelectedGraph, output: Output, monitor: Monitor):
        self.selected, self._monitor = selected, monitor
        self.node_properties = sorted(set(output.keep_node_properties))
        self.relationship_properties = sorted(set(output.keep_relationship_properties))
        self.context = query_context(selected, output.context_query) if output.context_query else None
        self.nodes, self.relationships = selected.nodes, selected.relationships
        if self.context:
            self.nodes, self.relationships = with_context(selected, self.context, monitor)
        self.context_types = self.relationships.type_names[len(selected.relationships.type_names) :]
        self.labels = {label for labels in {node.stored.labels for node in self.nodes} for label in labels}
        self.node_hashes, self.relationship_hashes = (
            np.zeros(len(each), np.int64) for each in (self.nodes, self.relationships)
        )
        """Of the copied values. The survey fills them in."""

    def node_values(self, members: Ints, outputs: Mapping[str, Ints] | None = None) -> Chunks:
        """Each node's copied properties, its key, and its part of the release's `outputs`."""
        ids = np.array([self.nodes[member].stored.id for member in members.tolist()], dtype=object)
        for places, rows in stream_values(self.selected.database, NODES, ids, self.node_properties, self._monitor):
            for member, values in zip(members[places].tolist(), rows, strict=True):
                values[self.nodes[member].key_property] = self.nodes[member].value
                if outputs and member < len(self.selected.nodes):
                    values |= {name: int(column[member]) for name, column in outputs.items()}
            yield members[places], rows

    def relationship_values(self, members: Ints) -> Chunks:
        ids, database = self.relationships.ids[members], self.selected.database
        for places, rows in stream_values(database, RELATIONSHIPS, ids, self.relationship_properties, self._monitor):
            yield members[places], rows

    def relationship_weights(self, weights: Floats | Ints) -> np.ndarray:
        """As Python numbers, with None for the context."""
        return np.append(
            weights[self.selected.edges].astype(object), [None] * (len(self.relationships) - len(self.selected.edges))
        )

    def relationship_order(self, weights: np.ndarray) -> Ints:
        """Not the graph's own order, in which twins follow their secret weights."""
        relationships = self.relationships
        return np.lexsort(
            (
                self.relationship_hashes,
                weights.astype(np.float64),
                relationships.heads,
                relationships.tails,
                relationships.types,
            )
        )

    def check_unchanged(self) -> None:
        self.selected.check_unchanged(self._monitor)
        if self.context:
            self.context.first.rows_in(later := self.context.again())
            if {*later.node_ids} != {*self.context.first.node_ids}:
                raise GraphChanged("--context-query returns other nodes")

    def left_out(self) -> dict[str, list[str]]:
        kinds = {(node.stored.property_names, node.key_property) for node in self.nodes}
        on_nodes = {name for names, key in kinds for name in names if name != key}
        on_relationships = self.selected.query.first.property_names - {self.selected.selection.property}
        on_relationships |= self.context.first.property_names if self.context else set()
        return {
            "node_properties": sorted(on_nodes - {*self.node_properties}),
            "relationship_properties": sorted(on_relationships - {*self.relationship_properties}),
        }

    def describe(self) -> list[str]:
        lines, selected = [], self.selected
        if self.context:
            types = f" of {', '.join(f':{name}' for name in self.context_types)}" if self.context_types else ""
            nodes, relationships = (
                len(self.nodes) - len(selected.nodes),
                len(self.relationships) - len(selected.relationships),
            )
            lines.append(
                f"Context: {counted(nodes, 'more nodes')}, and {counted(relationships, 'relationships')}{types} "
                "with no weight."
            )
            if self.context.unused_columns:
                lines.append(f"Left out columns of the context: {', '.join(self.context.unused_columns)}.")
        if selected.read_options.pseudonyms:
            lines.append("Node keys become pseudonyms. Structure and copied properties can still identify people.")
            for key in sorted({node.key_property for node in self.nodes} & {*self.node_properties}):
                holders = (
                    node.stored for node in self.nodes if node.key_property != key and key in node.stored.property_names
                )
                if labels := sorted({":".join(node.labels) for node in holders}):
                    lines.append(f"{key} is copied as it is on :{', :'.join(labels)}, where it is not the key.")
        return lines
