"""Betweenness and totals: on every real network, beside igraph, in one release, and from month to month."""

import resource
import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy as np
import polars as pl

from benchmarks import graphs
from benchmarks.measure import anonymize, heading, row
from neo4j_anonimos import Options
from neo4j_anonimos import anonymize as anonymize_frame

FOUR = ("got", "congress", "uci_messages", "bitcoin_otc")
TOGETHER = ("betweenness", "pagerank", "communities", "totals")
GROUP_COUNT, TOP = 8, 20
Groups = dict[Hashable, int]


def _in_igraph(sample: graphs.Sample) -> igraph.Graph:
    rows = sample.edges.select("source", "target").with_columns(sample.costs).sort("source", "target").rows()
    return igraph.Graph.TupleList(rows, sample.directed, weights=True)


def _scores(sample: graphs.Sample) -> tuple[dict[Any, float], float]:
    """With the processor seconds that they took. NetworkX stands in where igraph would take small costs for nothing."""
    graph = _in_igraph(sample)
    started = time.process_time()
    if min(graph.es["weight"]) < 1e-9:
        plain = replace(sample, edges=sample.edges.with_columns(sample.costs)).as_networkx()
        return nx.betweenness_centrality(plain, weight="weight"), float("nan")
    scores = graph.betweenness(weights="weight")
    return dict(zip(graph.vs["name"], scores, strict=True)), time.process_time() - started


def _places_right(true: dict[Any, float], released: dict[Any, float]) -> int:
    found = [true[node] for node in sorted(released, key=lambda node: -released[node])[:TOP]]
    return int(np.isclose(found, sorted(true.values(), reverse=True)[:TOP], rtol=1e-9).sum())


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _alone(folder: Path, name: str, sample: graphs.Sample) -> None:
    sample.edges.write_csv(path := folder / "edges.csv")
    for old in folder.glob("release.csv*"):
        old.unlink()
    before = _children_seconds()
    anonymize(path, *sample.flags, "--preserve=betweenness", "--no-audit")
    ours = _children_seconds() - before
    true, theirs = _scores(sample)
    released, _ = _scores(replace(sample, edges=pl.read_csv(folder / "release.csv")))
    right = f"{_places_right(true, released)} of {min(TOP, len(true))}"
    compared = [f"{theirs:.1f} s", f"{ours / theirs:.1f}×"] if theirs > 0.5 else ["", ""]  # Else start-up is all.
    row([name, f"{len(true):,}", right, f"{ours:.1f} s", *compared])


def _heading(title: str) -> None:
    heading(title, "Graph", "Nodes", "Places right", "The whole job", "igraph, once", "Ratio")


def brokers_everywhere(folder: Path) -> None:
    _heading("The top 20 by betweenness, in processor seconds")
    for name, sample in graphs.each(*(name for name in graphs.REAL if name != "astro_ph")):
        _alone(folder, name, sample)


def brokers_at_size(folder: Path) -> None:
    _heading("The same, on larger graphs")
    for name, sample in graphs.each("astro_ph"):
        _alone(folder, name, sample)
    for nodes in (2_000, 10_000):
        _alone(folder, "clustered", graphs.clustered(nodes, 10 * nodes))


def _departments(sample: graphs.Sample) -> Groups:
    """The largest communities of the bare structure, split further if they are too few. The last takes all the rest."""
    graph = nx.Graph(sample.edges.select("source", "target").rows())
    for resolution in (1, 1.5, 2, 3):
        found = sorted(nx.community.louvain_communities(graph, resolution=resolution, seed=1), key=len, reverse=True)
        if len(found) >= GROUP_COUNT:
            break
    return {node: min(number, GROUP_COUNT - 1) for number, members in enumerate(found) for node in members}


def _at_random(sample: graphs.Sample) -> Groups:
    nodes = np.unique(sample.edges.select("source", "target").to_numpy()).tolist()
    return dict(zip(nodes, np.random.default_rng(1).integers(GROUP_COUNT, size=len(nodes)).tolist(), strict=True))


def _options(sample: graphs.Sample, groups: Groups, **more: Any) -> Options:
    meaning: Any = sample.meaning
    return Options(preserve=TOGETHER, groups=groups, meaning=meaning, undirected=not sample.directed, **more)


def _totals(edges: pl.DataFrame, groups: Groups, directed: bool) -> dict[tuple[int, ...], float]:
    """Those that are surely kept: ten nodes stand at each end."""
    one, other = (pl.col(end).replace_strict(groups) for end in ("source", "target"))
    pair = [one, other] if directed else [pl.min_horizontal(one, other), pl.max_horizontal(one, other)]
    is_turned = pl.lit(not directed) & (one > other)
    ends = [pl.when(is_turned).then(b).otherwise(a).n_unique() for a, b in (("source", "target"), ("target", "source"))]
    sums = edges.group_by(a=pair[0], b=pair[1]).agg(pl.sum("weight"), fewest=pl.min_horizontal(ends))
    return {(a, b): total for a, b, total, fewest in sums.rows() if fewest >= 10}


def _one_release(title: str, grouping: Callable[[graphs.Sample], Groups]) -> None:
    heading(title, "Graph", "Exposure", "Rank correlation", "Strongest tie named", "By structure", "Worst total")
    for name, sample in graphs.each(*FOUR):
        groups = grouping(sample)
        made = anonymize_frame(sample.edges, _options(sample, groups, max_exposure="high"), key="bench")
        audit = made.summary.audit
        assert audit
        true, released = (_totals(edges, groups, sample.directed) for edges in (sample.edges, made.graph))
        worst = max(abs(released[pair] / total - 1) for pair, total in true.items() if pair in released)
        people = audit.recovery["people"]
        named = [f"{people['named']:.0%}", f"{people['structure_alone']:.0%}"]
        row([name, audit.verdict, f"{audit.headline:.2f}", *named, f"{worst:.2%}"])


def brokers_and_totals(_: Path) -> None:
    _one_release("Brokers, PageRank, communities and the totals of eight groups that follow the graph", _departments)


def totals_of_random_groups(_: Path) -> None:
    _one_release("The same, with random groups", _at_random)


def totals_by_month(_: Path) -> None:
    """In the second month, every weight changes by up to a fifth, except within the first group, where it doubles."""
    heading("Two months with `--stable`", "Graph", "The doubled total shows as", "Worst error of a change", "Followed")
    for name, sample in graphs.each(*FOUR[:3]):
        groups = _departments(sample)
        options = _options(sample, groups, stable=True, audit=False)
        is_doubled = pl.all_horizontal(pl.col("source", "target").replace_strict(groups) == 0)
        drift = pl.Series(np.random.default_rng(1).uniform(0.8, 1.2, len(sample.edges)))
        later = sample.edges.with_columns(pl.col("weight") * pl.when(is_doubled).then(2).otherwise(drift))
        first = anonymize_frame(sample.edges, options, key="bench")
        second = anonymize_frame(later, options, key="bench", earlier=first)
        old, new, shown_old, shown_new = (
            _totals(edges, groups, sample.directed) for edges in (sample.edges, later, first.graph, second.graph)
        )
        shown = {pair: shown_new[pair] / shown_old[pair] for pair in old if pair in shown_old}
        worst = max(abs(change * old[pair] / new[pair] - 1) for pair, change in shown.items())
        row([name, f"{shown[0, 0]:.3f}×", f"{worst:.2%}", "no" if second.summary.warnings else "yes"])
