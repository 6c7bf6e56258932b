"""PageRank, degree, communities and spread, beyond what the common suite asks of every property."""

import networkx as nx
import pytest

from neo4j_anonimos import InputError, NoSolutionError, Options, verify
from tests.graphs import read_csv, social, untidy, weighted, weights_of, write_csv
from tests.installed import installed
from tests.judge import assert_answers_kept, assert_pagerank_kept, assert_sets_kept
from tests.ungated import anonymize, anonymize_file

LINEAR = [{"preserve": "degree", "top": 8}, {"preserve": "spread", "threshold": 0.3, "sources": [0, 1, 2]}]


def test_all_four_from_the_command_line(tmp_path):
    graph, files = social(80, 3, whole=True), (tmp_path / "in.csv", tmp_path / "out.csv")
    write_csv(files[0], graph)
    flags = [word for name in ("pagerank", "degree", "communities", "spread") for word in ("--preserve", name)]
    flags += ["--top", 10, "--damping", 0.7, "--threshold", 0.25, "--source", 0, "--source", 1]
    made = installed("anonymize", *files, *flags, "--data-sheet", tmp_path / "sheet.md", "--json")
    assert len(made.json["kept"]) == 4, made.err
    assert_pagerank_kept(*map(read_csv, files), 10, 0.7)
    assert "as it is stored" in (tmp_path / "sheet.md").read_text()
    assert installed("verify", *files, *flags).code == 0
    assert installed("verify", *files, "--preserve", "pagerank", "--top", 60).code == 1


@pytest.mark.parametrize("job", LINEAR, ids=["degree", "spread"])
@pytest.mark.parametrize("meaning", ["cost", "strength"])
@pytest.mark.parametrize("solver", ["glpk", "highs"])
def test_linear_rows_go_through_pyomo(job, meaning, solver):
    graph, options = social(40, 3, whole=True), Options(**job, meaning=meaning, solver=solver)
    made = anonymize(graph, options, key="k")
    assert (made.summary.solver, made.summary.model["method"]) == (solver, "linear program")
    assert_answers_kept(graph, made, options)


@pytest.mark.parametrize("job", LINEAR, ids=["degree", "spread"])
def test_linear_rows_are_exported(job, tmp_path):
    import highspy

    graph, model, solution = social(40, 3), tmp_path / "model.lp", tmp_path / "model.sol"
    anonymize(graph, Options(**job, export_model=model), key="k")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(model))
    solver.run()
    solver.writeSolution(str(solution), 0)
    made = anonymize(graph, Options(**job, solution=solution), key="k")
    assert made.summary.solver == "external"
    assert_answers_kept(graph, made, Options(**job))


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"preserve": "pagerank", "solver": "glpk"}, "cannot keep pagerank"),
        ({"preserve": "communities", "export_model": "m.lp"}, "cannot keep communities"),
        ({"preserve": "spread", "threshold": 0.3, "top": 2, "solver": "highs"}, "cannot keep spread"),
        ({"preserve": ("paths", "degree"), "meaning": "strength", "solver": "glpk"}, "1 / strength"),
        ({"preserve": "spread", "sources": [0]}, "needs a --threshold"),
        ({"preserve": "spread", "threshold": 0.3}, "needs sources"),
        ({"preserve": "spread", "threshold": 0.3, "top": 2, "sources": [0]}, "its own seeds"),
        ({"preserve": "pagerank", "damping": 1}, "--damping must"),
        ({"preserve": "degree", "top": 0}, "--top must"),
        ({"top": 3}, "--top needs"),
        ({"preserve": "communities", "communities": {0: "a"}}, "leaves out 9 "),
    ],
)
def test_mistakes_are_named(job, message):
    with pytest.raises(InputError, match=message):
        anonymize(social(10), Options(**job), key="k")


def test_scores_are_forgotten():
    def release(name, weights):
        graph = weighted(zip("aabbcc", "bcacab", weights, strict=True))
        return weights_of(anonymize(graph, Options(preserve=name, top=1), key="k").graph)

    assert release("degree", [9, 9, 1, 2, 3, 4]) == release("degree", [50, 1, 7, 7, 1, 1])
    assert release("pagerank", [1, 1, 9, 1, 9, 1]) == release("pagerank", [2, 3, 50, 1, 5, 1])


def test_both_orders_of_pagerank_are_checked():
    """A trap at the end of a long chain fills slowly, so it leads only once PageRank has converged."""
    chain = [(step, step + 1, 1) for step in range(30)] + [(30, 30, 1)]

    def graph(share):
        return weighted([*chain, *((f"fan{n}", "hub", 1) for n in range(200)), ("hub", "end", 1), ("hub", 0, share)])

    options = Options(preserve="pagerank", top=1, damping=0.99)
    assert verify(graph(1), graph(2), options).verified
    result = verify(graph(1), graph(1e-9), Options(preserve="pagerank", top=3, damping=0.99))
    assert any("after 20 iterations" in each for each in result.first_wrong)
    assert any("converged" in each for each in result.first_wrong)
    assert_answers_kept(graph(1), anonymize(graph(1), options, key="k"), options)


def test_a_share_right_on_the_threshold_does_not_join_whatever_the_key():
    graph = weighted([("s", "v", 1), ("u", "v", 1), ("s", "u", 1), ("x", "u", 5)])
    options = Options(preserve=("spread", "spanning-tree"), threshold=0.5, sources=["s"], meaning="strength")
    for key in "abcdef":
        release = anonymize(graph, options, key=key).graph
        assert release["s"]["v"]["weight"] < release["u"]["v"]["weight"]


def test_a_stewards_own_partition(tmp_path):
    club = nx.karate_club_graph()
    given = dict(club.nodes(data="club"))
    (tmp_path / "clubs.csv").write_text("node,club\n" + "".join(f"{node},{name}\n" for node, name in given.items()))
    options = Options(preserve="communities", communities_file=tmp_path / "clubs.csv", undirected=True)
    anonymize_file(write_csv(tmp_path / "in.csv", club), tmp_path / "out.graphml", options, key="k")
    release = nx.read_graphml(tmp_path / "out.graphml", node_type=int)
    parts = [nx.utils.groups(labels).values() for labels in (given, dict(release.nodes(data="community")))]
    assert {*map(frozenset, parts[0])} == {*map(frozenset, parts[1])}
    assert not verify(club, release, Options(preserve="communities", communities=given | {0: "Officer"})).verified
    with pytest.raises(InputError, match="no edge into their own community"):
        anonymize(club, Options(preserve="communities", communities=given | {11: "Officer"}))


def test_a_release_without_its_partition_fails():
    graph, options = social(30), Options(preserve="communities")
    release = anonymize(graph, options).graph
    del release.nodes[0]["community"]
    assert "carry no community" in verify(graph, release, options).first_wrong[0]


def test_an_impossible_combination_names_what_to_drop():
    graph = weighted([("a", "b", 1), ("b", "c", 9), ("c", "d", 1), ("d", "a", 9)], nx.Graph)
    split = {"a": 0, "b": 0, "c": 1, "d": 1}  # Each node's nearest is in the other community.
    options = Options(preserve=("communities", "nearest"), k=1, meaning="strength", communities=split)
    with pytest.raises(NoSolutionError, match="--preserve communities together with .* Drop that part"):
        anonymize(graph, options, key="k")


def test_pagerank_holds_however_a_self_loop_is_counted():
    graph = weighted(untidy(60), nx.MultiGraph)
    release = anonymize(graph, Options(preserve="pagerank"), key="k").graph
    assert_pagerank_kept(graph, release, 20)
    true, released = (nx.pagerank(each, tol=1e-14, max_iter=1000) for each in (graph, release))
    assert sorted(true, key=true.get)[-20:] == sorted(released, key=released.get)[-20:]


@pytest.mark.long
def test_recommendations_from_the_command_line(tmp_path):
    graph, files = social(80, 3, whole=True), (tmp_path / "in.csv", tmp_path / "out.csv")
    write_csv(files[0], graph)
    job = (*files, "--preserve", "personalized-pagerank")
    assert "top 10 other nodes" in installed("anonymize", *job).out
    assert_sets_kept(*map(read_csv, files), read_csv(files[0]), 10)
    assert [installed("verify", *job, *more).code for more in ([], ["--top", 5])] == [0, 1]


def test_a_ranking_of_one_is_named_in_the_singular():
    options = Options(preserve=("degree", "pagerank", "betweenness", "personalized-pagerank"), top=1, dry_run=True)
    kept = anonymize(social(12), options).summary.kept
    assert [phrase.partition(" by ")[0] for phrase in kept] == [
        "the top node",
        "the top node",
        "the top other node",
        "the top node",
    ]


def test_a_set_that_changes_only_late_in_the_series_is_found():
    """The source's score reaches `late` only after 60 steps, when `early` has long had all of its own."""

    def graph(share):
        chain = [(step, step + 1, 1) for step in range(1, 60)]
        others = [(0, "early", share), (0, 1, 1 - share), (60, "late", 1), ("late", "late", 1)]
        return weighted([(str(tail), str(head), weight) for tail, head, weight in chain + others])

    options = Options(preserve="personalized-pagerank", sources=["0"], top=1, damping=0.99)
    ran = verify(graph(0.5), graph(0.99), options)
    assert "once converged" in ran.first_wrong[0]
    assert verify(graph(0.5), graph(0.6), options).verified


def test_a_source_that_reaches_fewer_nodes_than_its_set_holds():
    graph = social(40)
    graph.add_weighted_edges_from([(50, 51, 1), (51, 52, 2)])
    release = anonymize(graph, Options(preserve="personalized-pagerank", sources=[0, 50, 52], top=5), key="k").graph
    old, new = (nx.pagerank(each, personalization={0: 1}, tol=1e-12, max_iter=500) for each in (graph, release))
    assert set(sorted(old, key=old.get)[-6:]) == set(sorted(new, key=new.get)[-6:])
