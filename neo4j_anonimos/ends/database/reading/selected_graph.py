"""The selection as a graph: its nodes named, and everything in a public order."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.answers.secret.reciprocal import checked_halves, with_other_halves
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import read_once
from neo4j_anonimos.ends.database.reading.named_elsewhere import nodes_named
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY, Aliases, NamedNodes, naming_of
from neo4j_anonimos.ends.database.reading.nodes import DateKey
from neo4j_anonimos.ends.database.reading.source_graph import Erased, QueryShape, SourceGraph
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.reading.weight_checks import check_selected_weights
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.graph.name_index import NameIndex
from neo4j_anonimos.graph.pseudonyms import pseudonyms
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.graph.topology import ERASED, OtherNames, Topology
from neo4j_anonimos.pipeline.data_sheet.access import CLONE_FORM, IN_PLACE_FORM, Access
from neo4j_anonimos.pipeline.named_nodes import names_that_may_be_unselected
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import numbers_in, positions_in, repeated
from neo4j_anonimos.support.words import counted


@dataclass(frozen=True, eq=False, kw_only=True)
class SelectedGraph:
    database: Database
    selection: Selection
    options: Options
    query: QueryShape
    cloned: bool
    aliases: Aliases
    graph: WeightedGraph
    nodes: NamedNodes
    """In the graph's order."""
    relationships: Relationships
    """The graph's edges, in order. Then, if the selection is reciprocal, their other halves."""
    edges: Ints
    """Each relationship's edge."""
    rows: Ints = field(repr=False)
    """Each relationship's row in the source's selection."""
    description: list[str]
    """How it was read, for the summary."""
    erased: Erased

    @cached_property
    def name_hashes(self) -> np.ndarray:
        return text_hashes(self.nodes.names)

    def places_by_id(self) -> dict[str, int]:
        return {element_id: node for node, element_id in enumerate(self.database.node_ids.texts(self.nodes.stored.ids))}

    def weights_only(self) -> Release[SpooledValues]:
        """In place, analysts can read the rest of the database already, so a release adds nothing else."""
        return Release(
            topology=self.graph.topology,
            names=(),
            relationships=self.relationships,
            edges=self.edges,
            node_values=SpooledValues.none(len(self.nodes)),
            relationship_values=SpooledValues.none(len(self.relationships)),
        )

    def access(self, weight: str, node_outputs: Mapping[str, str]) -> Access:
        naming = naming_of(self.selection)
        shared_labels = set.intersection(*({*kind.labels} for kind in self.nodes.stored.used_kinds))
        keys = [self.nodes.stored.values[name] for name in naming.key_properties]
        return Access(
            form=CLONE_FORM if self.cloned else IN_PLACE_FORM,
            weight=weight,
            node_outputs=node_outputs,
            group_property=self.selection.group_property,
            node_key=naming.node_key if naming.key_properties or not self.cloned else (ID_PROPERTY,),
            label_keys=naming.label_keys,
            has_date_keys=any(isinstance(each, DateKey) for column in keys for each in column),
            pseudonyms=self.nodes.pseudonymized,
            real_names=self.aliases.real_names,
            combined=self.query.derived,
            label=min(shared_labels, default=None),
        )


def select(source: SourceGraph, options: Options, aliases: Aliases) -> SelectedGraph:
    found = source.selected
    selection = source.selection
    cloned = source.copies is not None
    nodes = _named_ends(source, aliases)
    relationships = found.among(nodes.stored.ids)
    directed = not options.undirected
    as_read = relationships.as_read(nodes.real_names, directed=directed)
    check_selected_weights(source, as_read, options.weight_rule)
    ranks = _parallel_ranks(source, relationships)
    rows: Ints = np.arange(len(relationships), dtype=np.int32)
    halves = rows
    if selection.reciprocal:
        halves = checked_halves(relationships, found.weights, ranks, replace(as_read, directed=True))
        rows = rows[relationships.tails <= relationships.heads]
        ranks = ranks.astype(np.int64) * (ranks.max() + 1) + ranks[halves]
    graph, order = build_graph(
        nodes.names,
        relationships.tails[rows],
        relationships.heads[rows],
        found.weights[rows],
        directed=directed,
        meaning=options.meaning,
        keep_direction=cloned and options.keep_direction,
        reciprocal=selection.reciprocal,
        identity=ranks[rows],
        marks=text_hashes(relationships.type_names)[relationships.types[rows]],
        real_names=None if nodes.names == nodes.real_names else nodes.real_names,
    )
    graph = replace(graph, topology=replace(graph.topology, labels=nodes.stored.labels))
    graph = graph.with_other_names(_other_names(source, nodes, graph.topology, options, aliases))
    rows, edges = with_other_halves(rows[order], halves)
    relationships = relationships.only(rows)
    if cloned and options.undirected and not (options.keep_direction or selection.reciprocal):
        relationships = _in_public_direction(relationships, nodes.stored.labels)
    return SelectedGraph(
        database=source.database,
        selection=selection,
        options=options,
        query=source.query,
        cloned=cloned,
        aliases=aliases,
        graph=graph,
        nodes=nodes,
        relationships=relationships,
        edges=edges.astype(np.int32),
        rows=rows.astype(np.int32),
        description=_describe(source),
        erased=source.erased._replace(unselected=None),
    )


def _named_ends(source: SourceGraph, aliases: Aliases) -> NamedNodes:
    naming = naming_of(source.selection)
    nodes = NamedNodes.of(source.ends, naming, aliases, source.database.node_ids)
    nodes = nodes.only(nodes.order_by_name())
    nodes.check_all_have_keys(naming)
    return nodes


def _other_names(
    source: SourceGraph, nodes: NamedNodes, topology: Topology, options: Options, aliases: Aliases
) -> OtherNames:
    naming = naming_of(source.selection)
    known = OtherNames(tuple(naming.label_keys), tuple((name, ERASED) for name in _erased_names(source, aliases)))
    index = NameIndex(replace(topology, other_names=known))
    if not (unknown := [name for name in names_that_may_be_unselected(options) if not index.knows(name)]):
        return known
    found = read_once(source.database, Monitor(), lambda reading: nodes_named(reading, naming, unknown, nodes.stored))
    # By id, since a selected node may have got its name after it was read.
    places = numbers_in(np.array([*found], dtype=np.int64), nodes.stored.ids)
    return known._replace(nodes=(*known.nodes, *zip(found.values(), places.tolist(), strict=True)))


def _erased_names(source: SourceGraph, aliases: Aliases) -> list[Hashable]:
    """All that a job may call the nodes that erasures took out of the selection."""
    erased = source.erased
    ids = source.database.node_ids
    names: list[Hashable] = [*erased.names]
    if aliases.pseudonyms:
        names += pseudonyms(aliases.pseudonyms, erased.names)
    if erased.unselected is not None:
        nodes = NamedNodes.of(erased.unselected, naming_of(source.selection), aliases, ids)
        names += [*nodes.real_names, *nodes.names, *ids.texts(erased.unselected.ids)]
    return names


def _describe(source: SourceGraph) -> list[str]:
    query = source.query
    found = source.selected
    name = source.selection.property
    types = ", ".join(f":{each}" for each in found.relationships.used_types)
    noun = "derived relationships" if query.derived else "relationships"
    weight = f"the column {name}" if query.computed else f"the property {name}"
    lines = [f"{len(found.relationships):,} {noun} of {types}, weighted by {weight}."]
    if source.selection.reciprocal:
        lines.append(
            "The two halves of a pair count as one, and get one weight. Routes hold with or without the arrows."
        )
    count = len(np.setdiff1d(found.node_ids, np.append(found.end_ids, source.context.node_ids)))
    if count and found.returns_nodes:
        lines.append(
            f"Left out {counted(count, 'nodes')} on no selected relationship. To clone them, give --context-query."
        )
    if source.erased.nodes:
        nodes = counted(source.erased.nodes, "erased nodes")
        lines.append(f"Left out {nodes}, with {counted(source.erased.relationships, 'relationships')}.")
    if source.erased.respelled:
        lines.append(f"Of those nodes, {source.erased.respelled:,} had an erased name in another spelling.")
    if source.erased.unmatched:
        lines.append(f"No node that the job reads matches {counted(source.erased.unmatched, 'erasures')}.")
    if found.unused_columns:
        lines.append(f"Left out columns: {', '.join(found.unused_columns)}.")
    if source.in_use:
        lines.append(
            "The database is in use. This is the graph as it was read: later changes go into the next release."
        )
    if left_out := found.left_out + source.context.left_out:
        lines.append(f"Left out {counted(left_out, 'relationships')} that came or went during the reading.")
    return lines


def _parallel_ranks(source: SourceGraph, relationships: Relationships) -> Ints:
    """What tells parallel relationships apart where the release goes: their type, then their id or copied values."""
    cloned = source.copies is not None
    if (cloned or source.query.derived) and not source.relationship_values.names:
        return relationships.types
    parallel = np.flatnonzero(repeated(relationships.pairs(directed=False)))
    if cloned:
        marks: np.ndarray = source.relationship_values.only(parallel).digests()
    else:  # As text, since a release must repeat under every version.
        marks = np.array(source.database.relationship_ids.texts(relationships.ids[parallel]), dtype=object)
    ranks = relationships.types.astype(np.int64) * len(relationships)
    ranks[parallel] += np.unique(marks, return_inverse=True)[1]
    return ranks


def _in_public_direction(relationships: Relationships, labels: list[tuple[str, ...]]) -> Relationships:
    """Which end of an undirected relationship was stored first may follow the weights. So the first by name is.

    Between nodes with no label in common, such as people and films, the direction that most of its like have stays.
    """
    kinds = sorted({*labels})
    kind_of = positions_in(labels, kinds)
    starts, ends = kind_of[relationships.tails], kind_of[relationships.heads]
    types = relationships.types.astype(np.int64)
    codes = (types * len(kinds) + np.minimum(starts, ends)) * len(kinds) + np.maximum(starts, ends)
    _, firsts, groups = np.unique(codes, return_index=True, return_inverse=True)
    unlike = np.array([{*kinds[starts[first]]}.isdisjoint(kinds[ends[first]]) for first in firsts.tolist()])[groups]
    mostly_rising = (np.bincount(groups, np.sign(ends - starts)) >= 0)[groups]
    by_name = relationships.tails > relationships.heads
    against_most = (starts < ends) != mostly_rising
    return relationships.turned(np.where(unlike & (starts != ends), against_most, by_name))
