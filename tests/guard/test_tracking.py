"""The guard that keeps secret weights from leaving in a kept value."""

import itertools

import networkx as nx
import numpy as np
import polars as pl
import pytest

from neo4j_anonimos import InputError, Layout, Options
from tests.graphs import social, weights_of, with_uneven_degrees
from tests.ungated import anonymize, anonymize_file

REHEARSAL = Options(preserve="spanning-tree", dry_run=True)


def copying(rows):
    frame = pl.DataFrame(rows, ["source", "target", "weight", "copied"], orient="row")
    return anonymize(frame, REHEARSAL, layout=Layout(keep_columns=["copied"])).summary


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("leak", [lambda w, total: total, lambda w, total: f"{w / total:.2%}"], ids=["total", "share"])
def test_a_nodes_total_on_its_edges_is_refused(leak, end):
    graph = with_uneven_degrees(60)
    totals = (graph.out_degree, graph.in_degree)[end](weight="weight")
    with pytest.raises(InputError, match="'copied' tracks"):
        copying([(*edge, leak(edge[2], totals[edge[end]])) for edge in weights_of(graph)])


def test_names_on_tiny_graphs_are_not_refused_by_luck():
    for seed in range(60):
        graph = with_uneven_degrees(2 + seed % 9, seed, range(1, 2 + seed % 7))
        assert not anonymize(nx.relabel_nodes(graph, lambda node: f"n{node + 1}"), REHEARSAL).summary.let_through


def test_ids_that_follow_the_weights_are_refused(tmp_path):
    plain = with_uneven_degrees(60)
    ids = {node: place for place, node in enumerate(sorted(plain, key=dict(plain.degree(weight="weight")).get))}
    rows = [f"c{ids[a]},c{ids[b]},{w}\n" for a, b, w in plain.edges(data="weight")]
    (tmp_path / "in.csv").write_text("source,target,weight\n" + "".join(rows))
    job = tmp_path / "in.csv", tmp_path / "out.csv", Options(sources="c0")
    with pytest.raises(InputError, match="names tracks.*--pseudonymize"):
        anonymize_file(*job)
    assert anonymize_file(*job, Layout(force=True)).verified


def test_a_row_number_that_follows_only_the_degrees_is_not_taken_for_a_share():
    tails, heads = np.array(social(700, 4).edges).T
    for seed in range(12):
        weights = np.random.default_rng(seed).uniform(1, 100, len(tails))
        assert not copying([*zip(tails.tolist(), heads.tolist(), weights.tolist(), itertools.count())]).let_through, (
            seed
        )
