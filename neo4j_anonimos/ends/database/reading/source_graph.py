"""All that a job takes from its source, read once and before the long work.

The database may be in use, so the parts are then made to agree: whatever was deleted meanwhile is left out. Each part
of the graph that remains was in the source during the reading. Later changes belong to the next release.
"""

import itertools
import re
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import BOOKKEEPING_LABELS
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading, read_once
from neo4j_anonimos.ends.database.reading import side_queries
from neo4j_anonimos.ends.database.reading.coarsening import Coarsening, plan_coarsenings, read_copied
from neo4j_anonimos.ends.database.reading.derived import ENDS, NOT_STORED_NODES
from neo4j_anonimos.ends.database.reading.entities import NODES, RELATIONSHIPS
from neo4j_anonimos.ends.database.reading.graph_query import GraphQuery
from neo4j_anonimos.ends.database.reading.half_written import WAIT_SECONDS, halves_of, without_passing_faults
from neo4j_anonimos.ends.database.reading.naming import NodeNaming, naming_of
from neo4j_anonimos.ends.database.reading.nodes import StoredNodes, read_nodes
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes, Wanted
from neo4j_anonimos.ends.database.reading.query_result import QueryResult, gathered
from neo4j_anonimos.ends.database.reading.side_queries import Reference, Withheld
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.reading.user_query import UserQuery
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import NO_ID
from neo4j_anonimos.pipeline.plan import Room
from neo4j_anonimos.privacy.guard.leaks import WeightInputs
from neo4j_anonimos.release.figures import Sizes
from neo4j_anonimos.support.arrays import Flags
from neo4j_anonimos.support.monitor import Monitor


@dataclass(frozen=True, kw_only=True)
class Copies:
    """What a clone takes from the source beside the selection."""

    on_nodes: PropertyScopes = field(default_factory=PropertyScopes)
    on_relationships: PropertyScopes = field(default_factory=PropertyScopes)
    context_query: str | None = None
    coarsen: Mapping[str, str] = field(default_factory=dict)

    def to_compare(self) -> "Copies":
        """A check needs only what tells parallel relationships apart."""
        return Copies(on_relationships=self.on_relationships)


@dataclass(frozen=True, kw_only=True)
class QueryShape:
    computed: bool
    """Whether a column is the weight."""
    derived: bool
    """Whether the relationships exist only in the query's result."""
    weight_inputs: WeightInputs
    column_inputs: Mapping[str, frozenset[str] | None]
    """For each copied column of derived relationships, the properties that it is computed from."""


class Erased(NamedTuple):
    """What erasures took out of a graph."""

    version: str | None = None
    """That of the erasures that were honoured."""
    ids: Collection[str] = ()
    nodes: int = 0
    relationships: int = 0
    respelled: int = 0
    """How many of the nodes have only nearly an erased name."""
    unmatched: int = 0
    """How many erasures match no node."""
    names: tuple[str, ...] = ()
    """All on the steward's list, even if the source no longer has them."""
    names_by_id: Mapping[str, str] = {}
    """The real name of the node that each erasure matched."""
    unselected: StoredNodes | None = None
    """The erased nodes, and those whose selected relationships all led to one."""
    departed: int = 0
    """How many nodes have left the graph, with their context."""

    def since(self, honoured: str | None) -> Sizes:
        """The most that they can take out of a release which honours those erasures."""
        if honoured == self.version:
            return Sizes(nodes=0, relationships=0)
        return Sizes(nodes=self.departed, relationships=self.relationships)


@dataclass(frozen=True, eq=False, kw_only=True)
class SourceGraph:
    database: Database
    selection: Selection
    copies: Copies | None
    """None unless it is read for a clone."""
    query: QueryShape
    selected: QueryResult
    context: QueryResult
    """Without the selected relationships."""
    nodes: StoredNodes
    """The ends of the selected relationships, and the nodes of the context."""
    node_values: SpooledValues
    relationship_values: SpooledValues
    """Of the selected relationships, and then of the context's."""
    coarsenings: Sequence[Coarsening]
    sources: set[Reference]
    pairs: set[tuple[Reference, Reference]]
    withheld: Withheld
    in_use: bool = False
    """Whether someone wrote to the database during the reading."""
    erased: Erased = field(default_factory=Erased)

    @property
    def ends(self) -> StoredNodes:
        """Of the selected relationships."""
        return self.nodes.only(np.isin(self.nodes.ids, self.selected.end_ids))

    def with_only(self, selected: Flags, context: Flags) -> "SourceGraph":
        """With the other relationships left out."""
        return replace(
            self,
            selected=self.selected.leaving_out(~selected),
            context=self.context.leaving_out(~context),
            relationship_values=self.relationship_values.only(np.append(selected, context)),
        )


def read_source(
    database: Database,
    selection: Selection,
    copies: Copies | None,
    monitor: Monitor,
    limit: Room,
    more_keys: Collection[str] = (),
) -> SourceGraph:
    """`more_keys` are properties by which erased nodes are found."""
    monitor.step("Reading")
    text = selection.cypher()

    def read(reading: Reading) -> SourceGraph:
        query = UserQuery(reading, text, selection.parameters, "--query")
        source = _read_parts(reading, query, selection, copies, more_keys)
        latest = source.withheld
        if reading.may_have_changed():
            latest = side_queries.read_withheld(reading, selection)
            source = _without_deleted(reading, _withholding_also(reading, source, latest))
        elif source.query.derived and source.selected.left_out:
            raise InputError(NOT_STORED_NODES)
        if not len(source.selected.relationships):
            raise _no_relationships(query, selection.property)
        names_nobody = side_queries.name_nobody(reading, selection, latest.values, source.ends)
        return replace(source, withheld=source.withheld._replace(has_no_key=names_nobody))

    source = read_once(database, monitor, read, limit)
    if not (source.in_use and _has_unfinished_nodes(source)):
        return source
    del source
    time.sleep(WAIT_SECONDS)
    return read_once(database, monitor, read, limit)


def _read_parts(
    reading: Reading, text: UserQuery, selection: Selection, copies: Copies | None, more_keys: Collection[str]
) -> SourceGraph:
    sources = side_queries.read_sources(reading, selection)
    pairs = side_queries.read_pairs(reading, selection)
    withheld = side_queries.read_withheld(reading, selection)
    asked = copies or Copies()
    query = GraphQuery(text, selection.property, names=copies is not None, copied=asked.on_relationships)
    selected = without_passing_faults(query, query.run(), reciprocal=selection.reciprocal)
    if not len(selected.relationships):
        raise _no_relationships(text, selection.property)
    context = _read_context(reading, selection, asked.context_query, selected)
    ends = selected.end_ids
    properties = sorted({*more_keys, *naming_of(selection).key_properties, *selection.partition_properties()})
    nodes = read_nodes(reading, np.union1d(ends, context.node_ids), properties)
    nodes = nodes.only(~nodes.with_any_label({*BOOKKEEPING_LABELS}) | np.isin(nodes.ids, ends))
    if query.derived and not np.isin(ends[ends < NO_ID], nodes.ids).all():
        raise InputError(NOT_STORED_NODES)
    selected = selected.leaving_out(~selected.joining(nodes.ids))
    context = context.only(context.joining(nodes.ids))
    secret = None if query.computed or query.derived else selection.property
    coarsenings = plan_coarsenings(reading, asked.coarsen, selection.parameters, secret)
    on_nodes = _wanted_on_nodes(nodes, naming_of(selection), asked.on_nodes)
    labels = [kind.labels for kind in nodes.kind_list]
    return SourceGraph(
        database=reading.database,
        selection=selection,
        copies=copies,
        query=_shape(query, selected, selection),
        selected=selected,
        context=context,
        nodes=nodes,
        node_values=read_copied(reading, on_nodes, coarsenings, labels, nodes.kinds),
        relationship_values=_read_relationship_values(reading, selected, context, asked.on_relationships, coarsenings),
        coarsenings=coarsenings,
        sources=sources,
        pairs=pairs,
        withheld=withheld,
    )


def _shape(query: GraphQuery, selected: QueryResult, selection: Selection) -> QueryShape:
    plan = query.query.plan
    inputs = WeightInputs()
    if query.computed or query.derived:
        columns = [selection.property] if query.computed else query.query.columns
        inputs = plan.weight_inputs(columns, derived=query.derived)
    copied = selected.columns.names if selected.columns else ()
    column_inputs = {name: plan.weight_inputs([name], derived=False).properties for name in copied}
    return QueryShape(computed=query.computed, derived=query.derived, weight_inputs=inputs, column_inputs=column_inputs)


def _read_context(reading: Reading, selection: Selection, text: str | None, selected: QueryResult) -> QueryResult:
    if not text:
        return gathered((), reading.database)
    user_query = UserQuery(reading, text, selection.parameters, "--context-query", "Reading the context")
    query = GraphQuery(user_query, None, names=True)
    found = query.run()
    if query.derived or not len(found.node_ids):
        raise InputError("--context-query must return stored nodes, relationships or paths. Check what it matches.")
    found = found.only(~np.isin(found.relationships.ids, selected.relationships.ids))
    of_weighted_type = found.relationships.types_among(selected.relationships.type_names) >= 0
    # In a database that is in use, they may be newer than the selection. A derived type has no such excuse.
    is_stored = selected.relationships.ids[0] != NO_ID
    if of_weighted_type.any() and not (is_stored and reading.may_have_changed()):
        name = found.relationships.only(of_weighted_type).used_types[0]
        raise InputError(
            f"--context-query returns relationships of :{name} that --query does not. With no weight, they "
            "would spoil the analysts' routes. Select them too, or leave them out."
        )
    return found.leaving_out(of_weighted_type)


def _wanted_on_nodes(nodes: StoredNodes, naming: NodeNaming, asked: PropertyScopes) -> Wanted:
    """Never a node's key, which may be hidden. Nor a property that it got just now, which the record will lack."""
    if not asked.owners:
        return Wanted.on_nodes(nodes.ids, itertools.repeat(frozenset()))
    asked_of = cache(asked.names_for)
    names = (asked_of(node.labels).intersection(node.property_names) - {*naming.key_of(node)[0]} for node in nodes)
    return Wanted.on_nodes(nodes.ids, names)


def _read_relationship_values(
    reading: Reading,
    selected: QueryResult,
    context: QueryResult,
    asked: PropertyScopes,
    coarsenings: Sequence[Coarsening],
) -> SpooledValues:
    if not asked.owners and not any(each.entities is RELATIONSHIPS for each in coarsenings):
        return SpooledValues.none(len(selected.relationships) + len(context.relationships))
    is_derived = len(selected.relationships) > 0 and selected.relationships.ids[0] == NO_ID
    stored = context.relationships if is_derived else selected.relationships.followed_by(context.relationships)
    held = context.property_names | selected.property_names
    names = [asked.names_for([name]) & held[name] for name in stored.type_names]
    wanted = Wanted(RELATIONSHIPS, stored.ids, stored.types, names)
    values = read_copied(reading, wanted, coarsenings, [[name] for name in stored.type_names], stored.types)
    if not is_derived:
        return values
    return (selected.columns or SpooledValues.none(len(selected.relationships))).followed_by(values)


def _withholding_also(reading: Reading, source: SourceGraph, latest: Withheld) -> SourceGraph:
    """Whoever the query returned, before the selection was read or after, is withheld."""
    selection = source.selection
    withheld = source.withheld.joined(latest)
    is_stored_weight = not (source.query.computed or source.query.derived)
    mentions_weight = re.search(rf"(?<!\w){re.escape(selection.property)}(?![\w(])", selection.withhold_query or "")
    if is_stored_weight and mentions_weight:
        withheld = side_queries.with_edited_weights(reading, selection, withheld, source.selected)
    return replace(source, withheld=withheld)


def _without_deleted(reading: Reading, source: SourceGraph) -> SourceGraph:
    """What is deleted while we ask about it has no labels and no values, and no query returns it to be withheld.

    What is still there at the end was there for every question.
    """
    is_there = NODES.still_there(reading, source.nodes.ids)
    nodes = source.nodes.only(is_there)
    selected, context = source.selected.joining(nodes.ids), source.context.joining(nodes.ids)
    if source.relationship_values.names:
        context &= RELATIONSHIPS.still_there(reading, source.context.relationships.ids)
    if (source.relationship_values.names or source.selection.withhold_query) and not source.query.derived:
        selected &= RELATIONSHIPS.still_there(reading, source.selected.relationships.ids)
        if source.selection.reciprocal:
            halves = halves_of(source.selected)
            selected &= (halves < 0) | selected[halves]
    source = replace(source, nodes=nodes, node_values=source.node_values.only(is_there), in_use=True)
    return source.with_only(selected, context)


def _has_unfinished_nodes(source: SourceGraph) -> bool:
    """A node may have been read before its key or its group was set, or as the key passed to another."""
    naming = naming_of(source.selection)
    ends = source.ends
    if any(None in ends.values[name].tolist() for name in source.selection.partition_properties()):
        return True
    names = [naming.key_of(node)[1] for node in ends] if naming.key_properties else []
    return None in names or len({*names}) < len(names)


def _no_relationships(query: UserQuery, name: str) -> InputError:
    advice = query.advice_on_dates or "Check its labels and types, and that it returns r itself."
    if {*ENDS} <= {*query.columns} and name not in query.columns:
        advice = f"To derive them from source and target, give the weight's column the name of --property: AS {name}."
    return InputError(f"The query returned no relationships. {advice}")
