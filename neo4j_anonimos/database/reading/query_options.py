"""The options that a job takes from the database: its sources and pairs, whom to withhold, and its communities."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.database.reading.naming import naming_of
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.database.reading.source_graph import SourceGraph
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.options import Options, check_setting_is_read


class Queried(NamedTuple):
    options: Options
    warnings: list[str]
    notes: list[str]


def with_queried_options(source: SourceGraph, selected: SelectedGraph, options: Options) -> Queried:
    resolver = _Resolver(source, selected)
    options = resolver.with_communities(options)
    options = resolver.with_sources(options)
    options = resolver.with_withheld(options)
    options = resolver.with_pairs(options)
    # In a database that is in use, they may have come or gone between two queries. That is no cause for a warning.
    if source.in_use:
        return Queried(options, [], resolver.idle + resolver.notes)
    return Queried(options, resolver.idle, resolver.notes)


class _Resolver:
    def __init__(self, source: SourceGraph, selected: SelectedGraph):
        self._source, self._selected, self._selection = source, selected, source.selection
        self.notes: list[str] = []
        self.idle: list[str] = []
        """A sentence for each query that named nodes outside the selection."""

    @cached_property
    def _names(self) -> dict[Any, Any]:
        """Each node's published name, by anything that a query may call it."""
        nodes = self._selected.nodes
        ids = self._source.database.node_ids.texts(nodes.stored.ids)
        spellings = (nodes.names, nodes.real_names, ids)
        return {each: name for known in spellings for each, name in zip(known, nodes.names, strict=True)}

    def with_pairs(self, options: Options) -> Options:
        if not self._selection.pairs_query:
            return options
        names, asked = self._names, self._source.pairs
        if not (found := [(names[start], names[end]) for start, end in asked if start in names and end in names]):
            raise InputError(
                "--pairs-query returned no pair of selected nodes. Return two columns: nodes, or their --node-key."
            )
        if idle := len(asked) - len(found):
            self.idle.append(f"{idle:,} of the queried pairs have an end that is on no selected relationship.")
        return replace(options, pairs=(*options.pairs, *found))

    def with_withheld(self, options: Options) -> Options:
        """The query may find nobody, as on a night when no one has opted out."""
        if not self._selection.withhold_query:
            return options
        withheld, selected = self._source.withheld, self._selected
        if len(withheld.relationships) and selected.query.derived:
            raise InputError("The selected relationships are derived, so --withhold-query must return nodes.")
        if self._source.withholds_no_key and withheld.values.isdisjoint(self._names):
            raise InputError(
                "--withhold-query returned values that name no selected node. Return nodes, or relationships."
            )
        nodes = [self._names[each] for each in withheld.nodes | withheld.values if each in self._names]
        if absent := len(withheld.values - self._names.keys()):
            self.notes.append(f"{absent:,} of the values that --withhold-query returned name no selected node.")
        edges = selected.edges[np.isin(selected.relationships.ids, withheld.relationships)]
        return replace(options, withhold=(*options.withhold, *nodes), withheld_edges=(*edges.tolist(),))

    def with_communities(self, options: Options) -> Options:
        if not (name := self._selection.community_property):
            return options
        check_setting_is_read(options, "communities", "--community-property needs")
        if options.communities or options.communities_file:
            raise InputError("--community-property gives the partition, and so does another option. Leave one out.")
        nodes = self._selected.nodes
        labels = nodes.stored.values[name].tolist()
        if None in labels:
            raise InputError(
                f"{labels.count(None):,} selected nodes have no text or number in {name!r} "
                f"(first: {nodes.real_names[labels.index(None)]}). Give every node a community."
            )
        return replace(options, communities=dict(zip(nodes.real_names, labels, strict=True)))

    def with_sources(self, options: Options) -> Options:
        has_keys = bool(naming_of(self._selection).key_properties)
        if not has_keys and (unknown := [name for name in options.sources if name not in self._names]):
            raise InputError(
                f"The source {unknown[0]!r} is not a selected node's element id. "
                "Give --node-key, the property that holds it."
            )
        if not self._selection.sources_query:
            return options
        names, asked = self._names, self._source.sources
        if not (found := {names[each] for each in asked if each in names}):
            raise InputError(
                "--sources-query returned no node of the selected relationships. Return nodes, or their --node-key."
            )
        if idle := len(asked - names.keys()):
            self.idle.append(f"{idle:,} of the queried sources are on no selected relationship.")
        return replace(options, sources=(*options.sources, *found))
