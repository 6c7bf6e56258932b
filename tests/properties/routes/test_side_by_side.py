"""Searching from many sources at once finds the same trees, and the same faults, as searching from each."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos import Options, verify
from neo4j_anonimos.answers.properties.routes.check.trees import TreeCheck, count_if_faultless, find_faults
from neo4j_anonimos.answers.properties.routes.observe.dijkstra import grow_trees
from neo4j_anonimos.answers.properties.routes.observe.side_by_side import grow_side_by_side
from neo4j_anonimos.answers.properties.routes.trees import Trees, without_ranking
from neo4j_anonimos.answers.secret.costs import keyed_costs
from neo4j_anonimos.answers.secret.graph import build_graph
from neo4j_anonimos.answers.verification.inputs import MARGIN
from neo4j_anonimos.graph.blocks import lanes_of, source_blocks
from neo4j_anonimos.graph.keys import Key
from tests.graphs import social, tied_graphs, weighted, weights_of
from tests.judge import assert_routes_kept
from tests.ungated import anonymize


def built(graph):
    tails, heads, weights = np.array(weights_of(graph)).T
    nodes = range(max(graph) + 1)
    found, _ = build_graph(nodes, tails, heads, weights, directed=graph.is_directed(), meaning="cost")
    return found, np.array(nodes, np.int32), found.topology.arcs.unsigned()


@settings(max_examples=200)
@given(
    graph=tied_graphs(lowest=0.1) | st.builds(social, st.just(70), seed=st.integers(0, 9), whole=st.just(True)),
    meaning=st.sampled_from(["cost", "strength"]),
)
def test_the_trees_are_dijkstras(graph, meaning):
    graph, sources, arcs = built(graph)
    costs = keyed_costs(graph, meaning, Key("k"))
    both = grow_side_by_side(sources, arcs, costs.exact), grow_trees(sources, arcs, costs, len(sources) - 1, False)
    one, other = (without_ranking(Trees(sources, *grown, np.empty(0)), arcs) for grown in both)
    assert [each.tolist() for each in one] == [each.tolist() for each in other]


@settings(max_examples=400)
@given(graph=tied_graphs(), noise=st.sampled_from([0, 1e-13, 1e-9, 0.01, 3]), seed=st.integers(0, 99))
def test_the_quick_proof_holds_exactly_when_no_fault_is_found(graph, noise, seed):
    graph, sources, arcs = built(graph)
    release = graph.weights + 1e-6 + noise * np.random.default_rng(seed).random(len(graph.weights))
    costs = graph.weights[arcs.edges], release[arcs.edges]
    check = TreeCheck(arcs, *costs, len(sources) - 1, False, np.inf, MARGIN)
    checked, wrong, _ = find_faults(sources, check)
    assert count_if_faultless(sources, check) == (None if wrong else checked)


def test_one_wrong_weight_among_many_sources_is_found_and_named():
    graph = social(150)
    release = anonymize(graph, key="k").graph
    assert verify(graph, release).checked == 150 * 149
    tail, head = next(edge for edge in graph.edges if len(nx.dijkstra_path(graph, *edge)) > 2)
    release[tail][head]["weight"] = nx.dijkstra_path_length(release, tail, head) * 0.999
    assert "is not a shortest one" in verify(graph, release).first_wrong[0]


def free_cycle():
    graph = social(70, directed=False, whole=True)
    graph.add_edge(0, 1, weight=0)
    return graph


def vanishing_cycle():
    graph = social(70, whole=True)
    graph.add_weighted_edges_from([(0, 1, 2e-14), (1, 0, 2e-14)])
    return graph


def many_corrections():
    """Each further step improves on every route found so far."""
    return weighted((one, other, (one - other) ** 2) for one in range(130) for other in range(130) if one != other)


@pytest.mark.parametrize("make", [free_cycle, vanishing_cycle, many_corrections])
def test_graphs_that_need_dijkstra_get_it(make):
    graph, sources, arcs = built(make())
    assert grow_side_by_side(sources, arcs, keyed_costs(graph, "cost", Key("k")).exact) is None
    assert_routes_kept(make(), anonymize(make(), Options(solver="fast")).graph, sources=[0, 1, 40])


def packed(numbers):
    return Trees(None, None, np.array(numbers, np.uint32), None, None).packed()


@given(st.lists(st.integers(0, 2**32 - 1) | st.integers(0, 300)), st.booleans())
def test_packed_numbers_come_back(numbers, ordered):
    numbers = sorted(numbers) if ordered else numbers
    assert packed(numbers).unpacked().arcs.tolist() == numbers


@pytest.mark.parametrize(("step", "width"), [(255, 1), (256, 2), (65_536, 4)])
def test_packing_takes_the_narrowest_type(step, width):
    assert packed(np.arange(100) * step).in_steps.arcs.itemsize == width


@pytest.mark.parametrize("node_count", [9, 2**31 - 1])
def test_edges_are_sorted_however_many_bits_their_ends_take(node_count):
    ends = np.array([node_count - 1, 0, 3, 0, 3]), np.array([0, node_count - 1, 2, 5, 1])
    _, order = build_graph(range(node_count), *ends, np.ones(5), directed=True, meaning="cost")
    assert order.tolist() == [3, 1, 4, 2, 0]


@pytest.mark.parametrize("count", [1, 63, 64, 79, 128, 143, 300])
@pytest.mark.parametrize("tree_size", [5, 299])
def test_blocks_hold_each_source_once(count, tree_size):
    graph, sources, _ = built(social(300))
    blocks = source_blocks(sources[:count], graph.topology, tree_size)
    assert sorted(np.concatenate([lanes for block in blocks for lanes in lanes_of(block)])) == list(range(count))
