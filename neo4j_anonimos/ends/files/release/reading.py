"""Reading a release back, to check it or to follow it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues, as_text
from neo4j_anonimos.ends.files.table.names import unescape_formulas
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.graph.groups import GROUP
from neo4j_anonimos.graph.published import NO_VALUE, EarlierRelease
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Turnover, flow
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.pairing import pair, positions_in


def read_back(edges: EdgeList, options: Options) -> tuple[WeightedGraph, Release[FrameValues]]:
    """With every column and attribute, since analysts can read them all."""
    unused, node_data = {**edges.unused}, {**edges.node_data}
    groups = [GROUP] if options.reads("groups") else []
    for name in (*options.node_outputs, *groups):
        titles = [f"source_{name}", f"target_{name}"]
        if name not in node_data and all(each in unused and not unused[each].dtype.is_nested() for each in titles):
            node_data[name] = _agreed(edges, [unused.pop(each) for each in titles])
    outputs = {name: _whole_numbers(node_data.pop(name, {}), edges.nodes) for name in options.node_outputs}
    more = [column.alias(name) for name, column in unused.items() if name not in edges.copied]
    try:
        graph, release = edges.in_order(options.meaning, *more)
    except InputError as error:  # Two halves differ.
        raise VerificationError(f"In the release, {str(error).partition('). ')[0]}). Publish again.") from None
    return graph, replace(release, node_values=FrameValues.of_nodes(release.names, node_data), node_outputs=outputs)


def _agreed(edges: EdgeList, at_ends: list[pl.Series]) -> dict[Hashable, str | None]:
    """A table has a node's value in a column for each end. A node whose rows disagree gets none."""
    said = pl.concat([column.cast(pl.String) for column in at_ends])
    ends = np.append(edges.tails, edges.heads)
    last_rows = np.empty(len(edges.nodes), np.int32)
    last_rows[ends] = np.arange(len(ends), dtype=np.int32)
    values = said.gather(last_rows)
    values.scatter(np.unique(ends[values.gather(ends).ne_missing(said).to_numpy()]), None)
    return dict(zip(edges.nodes, unescape_formulas(values) if edges.origin.from_text else values, strict=True))


def _whole_numbers(values: Mapping[Hashable, object], nodes: Sequence[Hashable]) -> Ints:
    texts = pl.Series([str(values.get(node)) for node in nodes])
    return texts.str.strip_chars().cast(pl.Int64, strict=False).fill_null(NO_VALUE).to_numpy(writable=True)


def held_groups(release: Release[FrameValues], topology: Topology, options: Options) -> Options:
    """Analysts add up by the groups that a release holds. Any that the steward gives must be those."""
    if not options.reads("groups"):
        return options
    held = dict(zip(topology.nodes, release.node_values.frame.get_column(GROUP, default=[]), strict=False))
    if lacking := [name for name in topology.nodes if held.get(name) in (None, "")]:
        raise VerificationError(
            f"{len(lacking):,} nodes of the release have no group, or several (first: {lacking[0]}). Publish again."
        )
    if options.groups is not None or options.groups_file:
        given = NameResolver(topology).with_groups(options).groups or {}
        if moved := [name for name in topology.nodes if str(held[name]) != str(given[name])]:
            raise VerificationError(
                f"{len(moved):,} nodes of the release are in another group than the given one (first: {moved[0]}). "
                "Publish again, or leave the groups out to check the release by its own."
            )
    return replace(options, groups=held, groups_file=None)


def laid_over(
    earlier: tuple[WeightedGraph, Release[FrameValues]],
    columns: Sequence[str],
    today: Release[FrameValues],
    *,
    exactly: bool,
) -> tuple[EarlierRelease, Turnover]:
    """Parallel edges are paired by their copied values, which were these `columns`.

    Those left over are paired in order, unless edges must match `exactly`, in those values and in their arrows.
    """
    graph, before = earlier
    topology = today.topology
    places = positions_in(before.topology.nodes, topology.nodes)
    mine = _identities(today, np.arange(topology.node_count), len(today.relationship_values.names), exactly)
    partners = pair(mine, _identities(before, places, len(columns), exactly), required=3 if exactly else 2)
    weights = np.append(graph.weights, np.nan)[partners]
    former = positions_in(topology.nodes, before.topology.nodes)
    node_values = {name: np.append(values, NO_VALUE)[former] for name, values in before.node_outputs.items()}
    turnover = Turnover(
        nodes=flow(len(places), int((places >= 0).sum()), topology.node_count),
        relationships=flow(len(graph.weights), int((partners >= 0).sum()), topology.edge_count),
    )
    return EarlierRelease(weights, node_values, removed=turnover["relationships"]["removed"]), turnover


def _identities(release: Release[FrameValues], places: Ints, width: int, with_arrows: bool) -> list[np.ndarray]:
    topology = release.topology
    ends = np.stack([places[topology.tails], places[topology.heads]])
    low, high = ends if topology.directed or with_arrows else np.sort(ends, axis=0)
    if not width:
        return [low, high, np.zeros(len(low), np.uint64)]
    return [low, high, as_text(release.relationship_values.frame[: len(low), :width]).hash().to_numpy()]
