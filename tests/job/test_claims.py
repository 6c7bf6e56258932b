"""What the summary and the data sheet say of a release is true of it, by NetworkX's count."""

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import Options
from tests.graphs import social
from tests.ungated import anonymize

GRAPH = nx.Graph(social(200, 3, directed=False))


def gds_pagerank(graph, iterations):
    matrix = nx.to_numpy_array(graph, nodelist=sorted(graph))
    scores = np.ones(len(graph))
    for _ in range(iterations - 1):
        scores = 1 + 0.85 * (scores / matrix.sum(axis=1)) @ matrix
    return np.argsort(-scores)[:20]


def test_the_price_of_pagerank_is_that_of_the_worse_version():
    release = anonymize(GRAPH, Options(preserve="pagerank", hide_strongest=3))
    tops = [[gds_pagerank(each, iterations) for each in (GRAPH, release.graph)] for iterations in (20, 1000)]
    (price,) = release.summary.price["answers"]
    assert price["still_in_top"] == min(len({*true} & {*new}) for true, new in tops) / 20
    assert price["right"] < price["still_in_top"] < 1


def test_the_price_of_communities_is_their_true_modularity():
    release = anonymize(GRAPH, Options(preserve="communities", hide_strongest=3))
    groups = nx.utils.groups(dict(release.graph.nodes(data="community"))).values()
    (price,) = release.summary.price["answers"]
    afresh = nx.community.modularity(GRAPH, nx.community.louvain_communities(GRAPH, seed=0))
    assert price["modularity"] == pytest.approx(nx.community.modularity(GRAPH, groups))
    assert price["modularity"] < price["modularity_afresh"] == pytest.approx(afresh, abs=0.02)
    assert f"their modularity is {price['modularity']:.2f}" in str(release.summary)


@pytest.mark.parametrize("hidden", [None, 3])
def test_the_data_sheet_calls_no_approximate_answer_right_and_claims_no_secrecy(tmp_path, hidden):
    anonymize(GRAPH, Options(preserve=("pagerank", "degree"), hide_strongest=hidden, data_sheet=tmp_path / "sheet.md"))
    sheet = (tmp_path / "sheet.md").read_text()
    assert ("verified against the true weights" in sheet, "rely on, approximately" in sheet) == (
        not hidden,
        bool(hidden),
    )
    assert not any(claim in sheet for claim in ("is right", "come out right", "no evidence", "say nothing"))
    assert "between two releases" in sheet
