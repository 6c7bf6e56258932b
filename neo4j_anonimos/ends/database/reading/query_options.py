"""The options that a job takes from the database: its sources and pairs, whom to withhold, and its partitions."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.side_queries import Reference
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.name_index import NameIndex
from neo4j_anonimos.graph.topology import UNSELECTED
from neo4j_anonimos.pipeline.named_nodes import NO_SOURCE_LEFT
from neo4j_anonimos.pipeline.options import Options, check_setting_is_read


class Queried(NamedTuple):
    options: Options
    notes: list[str]


def with_queried_options(source: SourceGraph, selected: SelectedGraph, options: Options) -> Queried:
    resolver = _Resolver(source, selected)
    options = resolver.with_communities(options)
    options = resolver.with_groups(options)
    options = resolver.with_sources(options)
    options = resolver.with_withheld(options)
    options = resolver.with_pairs(options)
    return Queried(options, resolver.notes)


class _Resolver:
    def __init__(self, source: SourceGraph, selected: SelectedGraph):
        self._source = source
        self._selected = selected
        self._selection = source.selection
        self.notes: list[str] = []
        self._index = NameIndex(selected.graph.topology)

    @cached_property
    def _by_id(self) -> dict[Any, int]:
        ids = self._source.database.node_ids.texts(self._selected.nodes.stored.ids)
        return {each: node for node, each in enumerate(ids)}

    def _names(self, references: Iterable[Reference]) -> dict[Reference, Any]:
        """The published name of each that means a selected node."""
        found = {}
        for each in {*references} - {None}:
            node = self._by_id[each] if each in self._by_id else self._index.find(each)
            if node is not None and node != UNSELECTED:
                found[each] = self._selected.nodes.names[node]
        return found

    def with_pairs(self, options: Options) -> Options:
        if not self._selection.pairs_query:
            return options
        asked = self._source.pairs
        names = self._names(end for pair in asked for end in pair)
        if not (found := [(names[start], names[end]) for start, end in asked if start in names and end in names]):
            raise InputError(
                "--pairs-query returned no pair of selected nodes. Return two columns: nodes, or their --node-key."
            )
        if idle := len(asked) - len(found):
            self.notes.append(f"{idle:,} of the queried pairs have an end that is on no selected relationship.")
        return replace(options, pairs=(*options.pairs, *found))

    def with_withheld(self, options: Options) -> Options:
        """The query may find nobody, as on a night when no one has opted out."""
        if not self._selection.withhold_query:
            return options
        withheld = self._source.withheld
        selected = self._selected
        if len(withheld.relationships) and selected.query.derived:
            raise InputError("The selected relationships are derived, so --withhold-query must return nodes.")
        names = self._names(withheld.nodes | withheld.values)
        if self._source.withholds_no_key and withheld.values.isdisjoint(names):
            raise InputError(
                "--withhold-query returned values that name no selected node. Return nodes, or relationships."
            )
        if withheld.unknown_words:
            raise InputError(
                f"--withhold-query names {' and '.join(withheld.unknown_words)}, which the database does not know, so "
                "it would miss those people. Mend the query. If nobody has it yet, make it known: "
                "CALL db.createProperty('NAME'), or db.createLabel or db.createRelationshipType."
            )
        if not (withheld.nodes or withheld.values or len(withheld.relationships)):
            self.notes.append(f"--withhold-query returned nobody. {withheld.advice}".strip())
        if absent := len(withheld.nodes - names.keys()):
            self.notes.append(f"Of the nodes that --withhold-query returned, {absent:,} had no selected relationship.")
        if absent := len(withheld.values - names.keys()):
            self.notes.append(f"{absent:,} of the values that --withhold-query returned name no selected node.")
        edges = selected.edges[np.isin(selected.relationships.ids, withheld.relationships)]
        return replace(options, withhold=(*options.withhold, *names.values()), withheld_edges=(*edges.tolist(),))

    def with_communities(self, options: Options) -> Options:
        if not (name := self._selection.community_property):
            return options
        check_setting_is_read(options, "communities", "--community-property needs")
        if options.communities or options.communities_file:
            raise InputError("--community-property gives the partition, and so does another option. Leave one out.")
        return replace(options, communities=self._partition(name, "community"))

    def with_groups(self, options: Options) -> Options:
        if options.groups or options.groups_file:
            raise InputError(
                "In a database, analysts add up by a node property. Give --group-property in place of a list of groups."
            )
        if not (name := self._selection.group_property):
            return options
        check_setting_is_read(options, "groups", "--group-property needs")
        return replace(options, groups=self._partition(name, "group"))

    def _partition(self, name: str, noun: str) -> dict[Any, Any]:
        nodes = self._selected.nodes
        labels = nodes.stored.values[name].tolist()
        if None in labels:
            raise InputError(
                f"{labels.count(None):,} selected nodes have no text or number in {name!r} "
                f"(first: {nodes.real_names[labels.index(None)]}). Give every node a {noun}."
            )
        return dict(zip(nodes.real_names, labels, strict=True))

    def with_sources(self, options: Options) -> Options:
        has_keys = bool(naming_of(self._selection).key_properties)
        if not has_keys and (unknown := [name for name in options.sources if not self._index.knows(name)]):
            raise InputError(
                f"The source {unknown[0]!r} is not a selected node's element id. "
                "Give --node-key, the property that holds it."
            )
        if not self._selection.sources_query:
            return options
        asked = {each for each in self._source.sources if each is None or not self._index.is_erased(each)}
        if self._source.sources and not asked:
            if options.names_sources and not options.sample_sources:
                return options
            raise InputError(NO_SOURCE_LEFT)
        names = self._names(asked)
        if not (found := {*names.values()}):
            raise InputError(
                "--sources-query returned no node of the selected relationships. Return nodes, or their --node-key."
            )
        if idle := len(asked - names.keys()):
            self.notes.append(f"{idle:,} of the queried sources are on no selected relationship.")
        return replace(options, sources=(*options.sources, *found))
