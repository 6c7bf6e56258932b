"""Reading the selection as a graph, and noticing when it changes afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.derived import ENDS
from neo4j_anonimos.database.graph_query import GraphQuery
from neo4j_anonimos.database.nodes import OUR_KEY, Named, Naming, in_order, see_nodes
from neo4j_anonimos.database.query_text import words_behind, words_in
from neo4j_anonimos.database.reciprocal import looks_reciprocal, other_halves
from neo4j_anonimos.database.returned import GraphChanged, Links, Returned, places_of
from neo4j_anonimos.database.settings import Selection
from neo4j_anonimos.database.user_query import UserQuery
from neo4j_anonimos.database.values import RELATIONSHIPS, hash_values
from neo4j_anonimos.database.weights import check_selected_weights
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.secret.refusals import refuse_edges
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.watch import Watch
from neo4j_anonimos.support.words import counted


@dataclass(frozen=True, kw_only=True)
class Purpose:
    """What a destination needs of a read."""

    published: str | None = None
    """In place, the property that holds the release."""
    cloned: bool = False
    kept: Sequence[str] = ()
    """In a clone, the relationship properties, which are all that tells parallel relationships apart there."""
    pseudonyms: Key | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    """The selection as it was read."""

    selection: Selection
    purpose: Purpose
    query: GraphQuery
    graph: WeightedGraph
    nodes: list[Named]
    """In the graph's order."""
    links: Links
    """The graph's edges, in order. Then, if the selection is reciprocal, their other halves."""
    edges: Ints
    """Each link's edge."""
    rows: Ints = field(repr=False)
    """Each link's row in the query's first run."""

    @property
    def database(self) -> Database:
        return self.query.query.database

    @property
    def published(self) -> Floats:
        """What each link holds in `purpose.published`, or NaN."""
        return self.query.first.published[self.rows]

    @cached_property
    def name_hashes(self) -> np.ndarray:
        return text_hashes(node.name for node in self.nodes)

    @cached_property
    def ingredients(self) -> set[str]:
        """Words that may name what a computed weight is made of."""
        text, name = self.query.query.text, self.selection.property
        if self.query.computed:
            return words_behind(text, name)
        return words_in(text) if self.query.derived else set()

    def check_unchanged(self, watch: Watch, *, published: bool = False) -> Floats:
        """Run the query again, and compare here: a weight sent to the server would reach its query log.

        Returns `published` as it is now, if that is asked for.
        """
        watch.step("Checking for changes")
        later = self.query.again(published=published)
        return later.published[self.query.first.rows_in(later)[self.rows]]

    def describe(self, copied: Sequence[str]) -> list[str]:
        """`copied` are the ids of nodes that the release holds, whether or not they are on its edges."""
        query, name, types = self.query, self.selection.property, ", ".join(f":{t}" for t in self.links.type_names)
        weight = f"the column {name}" if query.computed else f"the property {name}"
        lines = [f"{len(self.links):,} {'derived ' * query.derived}relationships of {types}, weighted by {weight}."]
        if self.selection.reciprocal:
            lines.append("Each pair counts once below, and gets one weight: routes hold with or without the arrows.")
        if loose := len({*query.first.node_ids}.difference(copied, (node.seen.id for node in self.nodes))):
            lines.append(
                f"Left out {counted(loose, 'nodes')} on no selected relationship. A clone needs --context-query."
            )
        if query.unused_columns:
            lines.append(f"Left out columns: {', '.join(query.unused_columns)}.")
        return lines

    def describe_names(self) -> str:
        naming = naming_of(self.selection)
        if not naming.keys:
            return f"Each is a node's {OUR_KEY if self.purpose.cloned else 'element id'}."
        keys = [f"{key} on {label}" for label, key in sorted(naming.label_keys.items())]
        said = " or ".join(filter(None, [*keys, naming.node_key]))
        return f"Each is a node's {said}{', after its label' if keys and not self.purpose.pseudonyms else ''}."

    def warnings(self) -> list[str]:
        if self.selection.reciprocal or not looks_reciprocal(self.links, self.graph.weights):
            return []
        lost = "that ignore" if self.graph.topology.directed else "that follow"
        return [
            "Ties seem to be stored twice, once each way with one weight. Their halves will get different weights, "
            f"so routes {lost} the arrows will be wrong. Give --reciprocal."
        ]


def read_selection(
    database: Database, selection: Selection, options: Options, purpose: Purpose, watch: Watch
) -> Snapshot:
    watch.step("Reading")
    text = UserQuery(database, selection.cypher(), selection.parameters, "--query")
    query = GraphQuery(text, selection.property, published=purpose.published, names=purpose.cloned)
    if not len(query.first.links):
        raise _no_relationships(text, selection.property)
    ends = np.unique(np.append(query.first.links.tails, query.first.links.heads))
    nodes = name_nodes(query, [query.first.node_ids[node] for node in ends.tolist()], selection, purpose, watch)
    naming_of(selection).check_all_have_keys(nodes)
    links = query.first.links.between(places_of(query.first.node_ids, (node.seen.id for node in nodes)))
    names, real_names = [node.name for node in nodes], [node.real_name for node in nodes]
    as_read = Topology(real_names, links.tails, links.heads, not options.undirected, np.zeros(len(links), np.bool_))
    check_selected_weights(query, query.first, as_read, selection.property, options.weight_rule)
    weights, ranks = query.first.weights, _parallel_ranks(database, links, len(nodes), purpose, watch)
    rows: Ints = np.arange(len(links))
    halves = rows
    if selection.reciprocal:
        halves = _checked_halves(replace(query.first, links=links), ranks, replace(as_read, directed=True))
        rows, ranks = rows[links.tails <= links.heads], ranks * (ranks.max() + 1) + ranks[halves]
    graph, order = build_graph(
        names,
        links.tails[rows],
        links.heads[rows],
        weights[rows],
        directed=not options.undirected,
        meaning=options.meaning,
        identity=ranks[rows],
        marks=text_hashes(links.type_names)[links.types[rows]],
        real_names=None if names == real_names else real_names,
    )
    rows = rows[order]
    mirrored = np.flatnonzero(halves[rows] != rows)
    edges, rows = np.append(np.arange(len(rows)), mirrored), np.append(rows, halves[rows[mirrored]])
    return Snapshot(
        selection=selection,
        purpose=purpose,
        query=query,
        graph=graph,
        nodes=nodes,
        links=links.only(rows),
        edges=edges,
        rows=rows,
    )


def naming_of(selection: Selection) -> Naming:
    return Naming(selection.node_key, dict(selection.label_keys))


def name_nodes(query: GraphQuery, ids: list[str], selection: Selection, purpose: Purpose, watch: Watch) -> list[Named]:
    naming = naming_of(selection)
    seen = list(filter(None, see_nodes(query.query.database, ids, naming.keys, watch)))
    if len(seen) < len(ids):
        if query.derived:
            raise InputError(f"{query.query.flag} returns virtual nodes. Derive relationships between stored ones.")
        raise GraphChanged("a node was deleted")
    return in_order(naming.named(node, cloned=purpose.cloned, pseudonyms=purpose.pseudonyms) for node in seen)


def _no_relationships(query: UserQuery, name: str) -> InputError:
    advice = "Check its labels and types, and that it returns r itself."
    if {*ENDS} <= {*query.columns} and name not in query.columns:
        advice = f"To derive them from source and target, give the weight's column the name of --property: AS {name}."
    return InputError(f"The query returned no relationships. {advice}")


def _parallel_ranks(database: Database, links: Links, node_count: int, purpose: Purpose, watch: Watch) -> Ints:
    """What tells parallel relationships apart where the release goes: their type, then their id or kept values."""
    if links.ids[0] is None or (purpose.cloned and not purpose.kept):
        return links.types
    _, pairs, counts = np.unique(links.tails * node_count + links.heads, return_inverse=True, return_counts=True)
    parallel, ranks = np.flatnonzero(counts[pairs] > 1), links.types * len(links)
    marks = links.ids[parallel]
    if purpose.cloned:
        marks = hash_values(database, RELATIONSHIPS, marks, purpose.kept, watch)
    ranks[parallel] += np.unique(marks, return_inverse=True)[1]
    return ranks


def _checked_halves(found: Returned, ranks: Ints, topology: Topology) -> Ints:
    halves = other_halves(found.links, found.weights, ranks, equal=False)
    advice = "Select both halves of every tie, or give --undirected in place of --reciprocal."
    refuse_edges(topology, np.flatnonzero(halves < 0), "no other half of the same type", advice)
    advice = "Make them equal, in the data or with a computed weight, or leave out --reciprocal."
    differing = np.flatnonzero(found.weights != found.weights[halves])
    refuse_edges(topology, differing, "another weight than their other half", advice)
    return halves
