"""One suite for every property in the registry, run on the examples that each declares."""

import itertools
import random
import shutil
import subprocess
import sysconfig
from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import given, settings
from scipy.stats import spearmanr

from neo4j_anonimos import NoSolutionError, Options, verify
from neo4j_anonimos.answers.properties.registry import PROPERTIES
from neo4j_anonimos.privacy.auditing.measures import THRESHOLDS
from tests.examples import ROOT
from tests.graphs import social, tied_graphs, weighted, weights_of, write_csv
from tests.judge import assert_answers_kept, betweenness_of, has_tied_routes
from tests.ungated import anonymize, anonymize_file

EXAMPLES = [(kind, example) for kind in PROPERTIES for example in kind.examples]
ODD_GRAPHS = {
    "one edge": weighted([(0, 1, 3)]),
    "one loop": weighted([(0, 0, 3)]),
    "parallel edges": weighted([(0, 1, 2), (0, 1, 2), (0, 1, 1), (1, 0, 2), (1, 1, 5)], nx.MultiDiGraph),
    "equal weights": weighted(((u, v, 1) for u, v in nx.complete_graph(5).edges), nx.Graph),
    "a star": weighted(((0, leaf, leaf) for leaf in range(1, 7)), nx.Graph),
    "a ring": weighted((node, (node + 1) % 6, 1 + node % 2) for node in range(6)),
    "islands": weighted([(0, 1, 1), (2, 3, 1), (3, 4, 2), (4, 2, 7), (5, 5, 1)], nx.Graph),
    "huge and tiny": weighted([(0, 1, 1e-4), (1, 2, 1e4), (0, 2, 1), (2, 0, 3), (2, 1, 1e-3)]),
}


def named(example):
    shown = {name: value for name, value in example.items() if name != "groups"}
    return " ".join(f"{name}={getattr(value, '__name__', value)}" for name, value in shown.items()).split("(<")[0]


def composed(*examples):
    preserve = [example["preserve"] for example in examples if "preserve" in example]
    return {name: value for example in examples for name, value in example.items()} | {"preserve": preserve}


def released(graph, options, key="k"):
    made = anonymize(graph, options, key=key)
    assert verify(graph, made.graph, options).verified
    assert_answers_kept(graph, made, options)
    return made.graph


def released_unless_ties_forbid(graph, options):
    """Routes that tie share their count in betweenness, and another answer may need one of them to win."""
    try:
        released(graph, options)
    except NoSolutionError as error:
        assert "betweenness" in options.preserve and "Drop" in str(error)
        assert has_tied_routes(graph, options.meaning)


def share_the_same_places(options, *graphs):
    """Which nodes tie by betweenness is part of the answer, and a release may part them."""

    def places(graph):
        scores = {node: round(score, 9) for node, score in betweenness_of(graph, options.meaning).items()}
        return {node: min(sum(other > own for other in scores.values()), options.top) for node, own in scores.items()}

    return "betweenness" not in options.preserve or all(places(each) == places(graphs[0]) for each in graphs)


each_example = pytest.mark.parametrize("example", [example for _, example in EXAMPLES], ids=named)
each_meaning = pytest.mark.parametrize("meaning", ["cost", "strength"])
PAIRS = [composed(one, other) for (kind, one), (rival, other) in itertools.combinations(EXAMPLES, 2) if kind != rival]


@pytest.mark.parametrize("kind", PROPERTIES)
def test_a_property_has_examples_and_words(kind):
    assert kind.examples
    for example in kind.examples:
        options = Options(**example)
        plan = anonymize(social(20), replace(options, dry_run=True)).summary
        assert [type(each) for each in options.kept_properties] == [kind]
        assert plan.kept and plan.estimate["memory_mb"] > 0


@each_example
@each_meaning
@given(graph=tied_graphs(lowest=0.1))
def test_exact_on_graphs_full_of_ties(example, meaning, graph):
    released(graph, Options(**example, meaning=meaning))


@each_example
@pytest.mark.parametrize("graph", ODD_GRAPHS.values(), ids=ODD_GRAPHS)
def test_exact_on_odd_graphs(example, graph):
    released(graph, Options(**example))


@each_example
@each_meaning
@pytest.mark.parametrize("shape", [{"minimum": 2, "maximum": 5000}, {"integers": True}], ids=named)
def test_exact_in_a_range_and_in_whole_numbers(example, meaning, shape):
    released(social(30, 3), Options(**example, **shape, meaning=meaning))


@each_example
def test_its_check_fails_a_wrong_release(example):
    graph, options, draw = social(40, 3), Options(**example), random.Random(1)
    wrong = released(graph, options)
    for *_, edge in wrong.edges(data=True):
        edge["weight"] = 10 ** draw.uniform(0, 3)
    result = verify(graph, wrong, options)
    assert result.wrong and result.first_wrong


@each_example
@each_meaning
@given(graph=tied_graphs(lowest=0.1))
def test_blind(example, meaning, graph):
    options = Options(**example, meaning=meaning, solver="fast")
    release = anonymize(graph, options, key="one").graph
    if options.node_outputs:  # Several partitions are right, and the one that was found is the answer.
        options = replace(options, communities=dict(release.nodes(data="community")))
    # Another key's release of the release has the same answers, and other weights.
    other = anonymize(release, options, key="two").graph
    if share_the_same_places(options, graph, other):
        assert weights_of(anonymize(other, options, key="one").graph) == weights_of(release)


@each_example
@each_meaning
@settings(max_examples=5)
@given(graph=tied_graphs(lowest=0.1), later=tied_graphs(lowest=0.1))
def test_a_stable_release_is_exact_and_blind(example, meaning, graph, later):
    options = Options(**example, meaning=meaning, solver="fast", stable=True)
    earlier = anonymize(graph, options, key="one")
    assert weights_of(anonymize(graph, options, key="two", earlier=earlier).graph) == weights_of(earlier.graph)
    changed = nx.compose(graph, type(graph)(later))
    made = anonymize(changed, options, key="one", earlier=earlier)
    assert_answers_kept(changed, made, options)
    if options.node_outputs:
        options = replace(options, communities=dict(made.graph.nodes(data="community")))
    same_sample = (
        {"sources": made.summary.sources or [*changed], "sample_sources": None} if options.sample_sources else {}
    )
    other = anonymize(made.graph, replace(options, stable=False, **same_sample), key="two").graph
    if share_the_same_places(options, changed, other):
        assert weights_of(anonymize(other, options, key="one", earlier=earlier).graph) == weights_of(made.graph)


@each_example
@pytest.mark.parametrize(
    "shape", [{"meaning": "strength"}, {"minimum": 1, "maximum": 5000, "integers": True}], ids=named
)
@pytest.mark.long
def test_a_stable_release_moves_little(example, shape):
    before, options = social(100, 4, whole=True), Options(**example, **shape, solver="fast", stable=True)
    graph, shares = before.copy(), []
    for _, _, edge in list(graph.edges(data=True))[::150]:
        edge["weight"] += 2
    graph.add_edge(0, "new", weight=1)
    for key in "kab":
        earlier = anonymize(before, options, key=key)
        made = anonymize(graph, options, key=key, earlier=earlier)
        moved = sum(made.graph[u][v]["weight"] != weight for u, v, weight in weights_of(earlier.graph))
        assert made.summary.changes == {"added": 1, "removed": 0, "moved": moved}
        shares.append(moved / len(graph.edges))
    assert_answers_kept(graph, made, options)
    assert sum(shares) / len(shares) < 0.3  # So small a graph, with five distinct weights, moves the most.


@each_example
def test_the_audit_reports_what_scipy_measures_and_judges_by_it(example):
    graph = social(50, 3)
    if example.get("preserve") == "betweenness":  # Three brokers say too little to stand out from chance.
        example = example | {"top": 20}
    made = anonymize(graph, Options(**example, audit=True), key="k")
    found = made.summary.audit
    everything = found.recovery["all"]
    assert (found.verified, found.kept, everything["edges"]) == (True, made.summary.kept, len(graph.edges))
    assert found.recovery["used"]["edges"] + found.recovery["free"]["edges"] == len(graph.edges)

    secret, published = zip(*((weight, made.graph[u][v]["weight"]) for u, v, weight in weights_of(graph)), strict=True)
    plain = spearmanr(secret, published).statistic
    assert abs(everything["attacks"]["published values"]["rank_correlation"]) == pytest.approx(abs(plain), abs=1e-6)
    assert everything["outsider"]["rank_correlation"] >= abs(plain) - 1e-6  # No attacker is worse than just looking.
    assert everything["attacks"]["outsider"]["rank_correlation"] > 0  # The property's clues point the right way.

    measure, value = found.decided_by["measure"], found.decided_by["value"]
    assert found.verdict == ("low", "moderate", "high")[sum(value >= line for line in THRESHOLDS[measure])]
    assert found.verdict != "low" or everything["outsider"]["rank_correlation"] < 0.5


@each_example
def test_the_order_of_rows_does_not_matter(example, tmp_path):
    graph, made = social(30, 3, whole=True), set()
    for rows in (weights_of(graph), weights_of(graph)[::-1]):
        anonymize_file(
            write_csv(tmp_path / "in.csv", weighted(rows)), tmp_path / "out.csv", Options(**example), key="k"
        )
        made.add((tmp_path / "out.csv").read_bytes())
    assert len(made) == 1


@pytest.mark.parametrize("pair", PAIRS, ids=named)
@each_meaning
@settings(max_examples=4)
@given(graph=tied_graphs(lowest=0.1))
def test_every_pair_composes_on_ties(pair, meaning, graph):
    released_unless_ties_forbid(graph, Options(**pair, meaning=meaning, solver="fast"))


@pytest.mark.parametrize("pair", PAIRS, ids=named)
@pytest.mark.parametrize(("directed", "meaning"), [(True, "cost"), (False, "strength")])
@pytest.mark.long
def test_every_pair_composes_on_a_social_graph(pair, directed, meaning):
    graph, options = social(40, 3, directed=directed, whole=True), Options(**pair, meaning=meaning)
    keeps_all_routes = "paths" in options.preserve and not options.names_sources
    (released_unless_ties_forbid if keeps_all_routes else released)(graph, options)


def test_the_wall_covers_a_new_folder(tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    package = shutil.copytree(ROOT / "neo4j_anonimos", tmp_path / "neo4j_anonimos", ignore=lambda *_: ["__pycache__"])
    breaches = {
        "facts": ["secret.costs", "properties.new.observe", "properties.observer"],
        "check": ["properties.new.facts", "solve.engines.descent"],
        "observe": ["properties.new.check"],
        "__init__": [],
    }
    (package / "answers/properties/new").mkdir()
    for name, imports in breaches.items():
        lines = (f"import neo4j_anonimos.answers.{each}\n" for each in imports)
        (package / f"answers/properties/new/{name}.py").write_text("".join(lines))
    linter = shutil.which("lint-imports", path=sysconfig.get_path("scripts"))
    ran = subprocess.run([linter, "--no-cache"], cwd=tmp_path, capture_output=True, text=True)
    said = " ".join(ran.stdout.replace("neo4j_anonimos.answers.", "").split())
    for name, imports in breaches.items():
        assert all(f"properties.new.{name} -> {each}" in said for each in imports)
