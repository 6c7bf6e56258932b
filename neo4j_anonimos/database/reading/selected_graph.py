"""Reading the selection as a graph, and noticing when it changes afterwards."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from neo4j_anonimos.data_sheet.access import CLONE_FORM, IN_PLACE_FORM, Access
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.derived import ENDS
from neo4j_anonimos.database.reading.graph_query import GraphQuery
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY, NamedNode, NodeNaming, read_nodes, sorted_by_name
from neo4j_anonimos.database.reading.property_values import RELATIONSHIPS, PropertyScopes, StoredValues
from neo4j_anonimos.database.reading.query_result import GraphChanged
from neo4j_anonimos.database.reading.user_query import UserQuery
from neo4j_anonimos.database.reading.weight_checks import check_selected_weights
from neo4j_anonimos.database.settings import Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.guard.inspection import WeightInputs
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.secret.reciprocal import (
    checked_halves,
    reciprocal_warnings,
    with_other_halves,
)
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import positions_in
from neo4j_anonimos.support.words import counted


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a destination needs of a read."""

    cloned: bool = False
    copied: PropertyScopes = field(default_factory=PropertyScopes)
    """In a clone, the relationship properties, which are all that tells parallel relationships apart there."""
    pseudonyms: Key | None = None
    make_id: Callable[[str], str] = str
    """From the element id of a node with no node key, to its name."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SelectedGraph:
    """The selection as it was read."""

    selection: Selection
    read_options: ReadOptions
    query: GraphQuery
    graph: WeightedGraph
    nodes: list[NamedNode]
    """In the graph's order."""
    relationships: Relationships
    """The graph's edges, in order. Then, if the selection is reciprocal, their other halves."""
    edges: Ints
    """Each relationship's edge."""
    rows: Ints = field(repr=False)
    """Each relationship's row in the query's first run."""

    @property
    def database(self) -> Database:
        return self.query.query.database

    @property
    def published(self) -> Floats:
        """What each relationship holds in the published property, or NaN."""
        return self.query.first.published[self.rows]

    @cached_property
    def name_hashes(self) -> np.ndarray:
        return text_hashes(node.name for node in self.nodes)

    @cached_property
    def weight_inputs(self) -> WeightInputs:
        query = self.query
        if not (query.computed or query.derived):
            return WeightInputs()
        columns = [self.selection.property] if query.computed else query.query.columns
        return query.query.plan.weight_inputs(columns, derived=query.derived)

    def check_unchanged(self, monitor: Monitor, *, published: bool = False) -> Floats:
        """Run the query again, and compare here: a weight sent to the server would reach its query log.

        Returns `published` as it is now, if that is asked for.
        """
        monitor.step("Checking for changes")
        later = self.query.again(published=published)
        return later.published[self.query.first.rows_in(later)[self.rows]]

    def describe(self, copied: Sequence[str]) -> list[str]:
        """`copied` are the ids of nodes that the release holds, whether or not they are on its edges."""
        query, name, types = (
            self.query,
            self.selection.property,
            ", ".join(f":{t}" for t in self.relationships.type_names),
        )
        weight = f"the column {name}" if query.computed else f"the property {name}"
        lines = [
            f"{len(self.relationships):,} {'derived ' * query.derived}relationships of {types}, weighted by {weight}."
        ]
        if self.selection.reciprocal:
            lines.append(
                "The two halves of a pair count as one, and get one weight. Routes hold with or without the arrows."
            )
        if loose := len({*query.first.node_ids}.difference(copied, (node.stored.id for node in self.nodes))):
            lines.append(
                f"Left out {counted(loose, 'nodes')} on no selected relationship. To clone them, give --context-query."
            )
        if query.unused_columns:
            lines.append(f"Left out columns: {', '.join(query.unused_columns)}.")
        return lines

    def access(self, weight: str, node_outputs: Mapping[str, str]) -> Access:
        naming, cloned = naming_of(self.selection), self.read_options.cloned
        return Access(
            form=CLONE_FORM if cloned else IN_PLACE_FORM,
            weight=weight,
            node_outputs=node_outputs,
            node_key=naming.node_key if naming.key_properties or not cloned else (ID_PROPERTY,),
            label_keys=naming.label_keys,
            pseudonyms=bool(self.read_options.pseudonyms),
            label=min(
                set.intersection(*({*each} for each in {node.stored.labels for node in self.nodes})), default=None
            ),
        )

    def warnings(self) -> list[str]:
        first, directed = self.query.first, self.graph.topology.directed
        return (
            []
            if self.selection.reciprocal
            else reciprocal_warnings(first.relationships, first.weights, directed=directed)
        )


def with_naming_resolved(selection: Selection, database: Database) -> Selection:
    return replace(selection, **naming_of(selection).with_commas_split(database).as_settings())


def run_query(
    database: Database, selection: Selection, monitor: Monitor, *, published: str | None = None, cloned: bool = False
) -> GraphQuery:
    """In place, `published` is the property that holds the release."""
    monitor.step("Reading")
    text = UserQuery(database, selection.cypher(), selection.parameters, "--query")
    query = GraphQuery(text, selection.property, published=published, names=cloned)
    if not len(query.first.relationships):
        raise _no_relationships(text, selection.property)
    return query


def read_selection(
    query: GraphQuery, selection: Selection, options: Options, read_options: ReadOptions, monitor: Monitor
) -> SelectedGraph:
    database = query.query.database
    ends = np.unique(np.append(query.first.relationships.tails, query.first.relationships.heads))
    nodes = name_nodes(query, [query.first.node_ids[node] for node in ends.tolist()], selection, read_options, monitor)
    naming_of(selection).check_all_have_keys(nodes)
    relationships = query.first.relationships.between(
        positions_in(query.first.node_ids, (node.stored.id for node in nodes))
    )
    names, real_names = [node.name for node in nodes], [node.real_name for node in nodes]
    as_read = Topology(
        real_names,
        relationships.tails,
        relationships.heads,
        not options.undirected,
        np.zeros(len(relationships), np.bool_),
    )
    check_selected_weights(query, query.first, as_read, selection.property, options.weight_rule)
    weights, ranks = query.first.weights, _parallel_ranks(database, relationships, len(nodes), read_options, monitor)
    rows: Ints = np.arange(len(relationships))
    halves = rows
    if selection.reciprocal:
        halves = checked_halves(relationships, weights, ranks, replace(as_read, directed=True))
        rows, ranks = rows[relationships.tails <= relationships.heads], ranks * (ranks.max() + 1) + ranks[halves]
    graph, order = build_graph(
        names,
        relationships.tails[rows],
        relationships.heads[rows],
        weights[rows],
        directed=not options.undirected,
        meaning=options.meaning,
        keep_direction=read_options.cloned and options.keep_direction,
        reciprocal=selection.reciprocal,
        identity=ranks[rows],
        marks=text_hashes(relationships.type_names)[relationships.types[rows]],
        real_names=None if names == real_names else real_names,
    )
    rows, edges = with_other_halves(rows[order], halves)
    relationships = relationships.only(rows)
    if read_options.cloned and options.undirected and not (options.keep_direction or selection.reciprocal):
        relationships = _in_public_direction(relationships, nodes)
    return SelectedGraph(
        selection=selection,
        read_options=read_options,
        query=query,
        graph=graph,
        nodes=nodes,
        relationships=relationships,
        edges=edges,
        rows=rows,
    )


def naming_of(selection: Selection) -> NodeNaming:
    return NodeNaming.of(selection.node_key, selection.label_keys)


def name_nodes(
    query: GraphQuery, ids: list[str], selection: Selection, read_options: ReadOptions, monitor: Monitor
) -> list[NamedNode]:
    naming = naming_of(selection)
    stored = list(filter(None, read_nodes(query.query.database, ids, naming.key_properties, monitor)))
    if len(stored) < len(ids):
        if query.derived:
            raise InputError(f"{query.query.flag} returns virtual nodes. Derive relationships between stored ones.")
        raise GraphChanged("a node was deleted")
    return sorted_by_name(naming.named(node, read_options.make_id, read_options.pseudonyms) for node in stored)


def _no_relationships(query: UserQuery, name: str) -> InputError:
    advice = "Check its labels and types, and that it returns r itself."
    if {*ENDS} <= {*query.columns} and name not in query.columns:
        advice = f"To derive them from source and target, give the weight's column the name of --property: AS {name}."
    return InputError(f"The query returned no relationships. {advice}")


def _parallel_ranks(
    database: Database, relationships: Relationships, node_count: int, read_options: ReadOptions, monitor: Monitor
) -> Ints:
    """What tells parallel relationships apart where the release goes: their type, then their id or copied values."""
    if relationships.ids[0] is None or (read_options.cloned and not read_options.copied.owners):
        return relationships.types
    low, high = np.sort([relationships.tails, relationships.heads], axis=0)
    _, pairs, counts = np.unique(low * node_count + high, return_inverse=True, return_counts=True)
    parallel, ranks = np.flatnonzero(counts[pairs] > 1), relationships.types * len(relationships)
    marks = relationships.ids[parallel]
    if read_options.cloned:
        wanted = read_options.copied.by_type(relationships.only(parallel))
        marks = StoredValues(database, RELATIONSHIPS, marks, wanted, monitor).digests()
    ranks[parallel] += np.unique(marks, return_inverse=True)[1]
    return ranks


def _in_public_direction(relationships: Relationships, nodes: list[NamedNode]) -> Relationships:
    """Which end of an undirected relationship was stored first may follow the weights. So the first by name is.

    Between nodes with no label in common, such as people and films, the direction that most of its like have stays.
    """
    kinds = sorted({node.stored.labels for node in nodes})
    kind_of = positions_in((node.stored.labels for node in nodes), kinds)
    starts, ends = kind_of[relationships.tails], kind_of[relationships.heads]
    codes = (relationships.types * len(kinds) + np.minimum(starts, ends)) * len(kinds) + np.maximum(starts, ends)
    _, firsts, groups = np.unique(codes, return_index=True, return_inverse=True)
    unlike = np.array([{*kinds[starts[first]]}.isdisjoint(kinds[ends[first]]) for first in firsts.tolist()])[groups]
    mostly_rising = (np.bincount(groups, np.sign(ends - starts)) >= 0)[groups]
    by_name = relationships.tails > relationships.heads
    return relationships.turned(np.where(unlike & (starts != ends), (starts < ends) != mostly_rising, by_name))
