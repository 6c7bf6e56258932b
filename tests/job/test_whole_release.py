"""Nothing that analysts can read follows the input's order or the secret weights, and checks see all of it."""

import random
import shutil

import networkx as nx
import polars as pl
import pytest

from neo4j_anonimos import ExposureError, InputError, Layout, Options, audit, verify
from tests.graphs import social, weighted, weights_of, write_csv
from tests.installed import installed
from tests.keys import SECRET
from tests.ungated import anonymize, anonymize_file

KEY = {"ANONIMOS_KEY": "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822c"}
JOBS = {
    "routes": {},
    "pseudonyms": {"pseudonymize": True, "stable": True, "sample_sources": 3},
    "stored weights": {"preserve": ("communities", "pagerank", "degree"), "top": 3},
}


def rows_of_a_graph(seed):
    """The same answers, from other weights, in another order and with ends swapped."""
    draw, graph = random.Random(seed), social(24, 2, directed=False)
    rows = [(f"p{u}", f"p{v}", weight, "xyz"[(u + v) % 3]) for u, v, weight in weights_of(graph)]
    rows += [(u, v, weight + 7, kind) for u, v, weight, kind in rows[:6]]
    rows = [(*draw.sample(row[:2], 2), row[2] * (1 + seed + draw.random() * 1e-9), row[3]) for row in rows]
    return draw.sample(rows, len(rows))


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "parquet", "graphml"])
def test_a_file_release_has_the_same_bytes(job, suffix, tmp_path):
    def release(seed):
        (folder := tmp_path / str(seed)).mkdir()
        frame = pl.DataFrame(rows_of_a_graph(seed), ["source", "target", "weight", "kind"], orient="row")
        kinds = pl.Enum([*frame["kind"].unique(maintain_order=True), f"unused {seed}"])
        frame.cast({"kind": kinds}).write_parquet(tmp_path / "edges.parquet")
        options = Options(**job, undirected=True, data_sheet=folder / "sheet.md")
        anonymize_file(
            tmp_path / "edges.parquet", folder / f"out.{suffix}", options, Layout(keep_columns="kind"), key=SECRET
        )
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    assert release(0) == release(1) == release(2)


@pytest.mark.parametrize("job", [JOBS["routes"], JOBS["stored weights"]])
def test_a_networkx_release_is_the_same_in_every_order_that_it_shows(job):
    def release(seed):
        graph = anonymize(
            weighted((row[:3] for row in rows_of_a_graph(seed)), nx.MultiGraph), Options(**job), key=SECRET
        ).graph
        return repr((graph.graph, graph.nodes(data=True), graph.adj))

    assert release(0) == release(1) == release(2)


def test_networkxs_own_edge_keys_are_not_published_and_a_users_are():
    def release(weights, keys=(None,) * 3):
        graph = nx.MultiDiGraph(
            [("a", "b", key, {"weight": weight}) for key, weight in zip(keys, weights, strict=True)]
        )
        return [*anonymize(graph, key=SECRET).graph.edges(keys=True, data="weight")]

    assert release([1, 5, 9]) == release([9, 5, 1]) == release([5, 9, 1])
    assert min(release([9, 1, 5], ["road", "rail", "sea"]), key=lambda edge: edge[3])[2] == "rail"
    keyed_by_weight = nx.MultiDiGraph([(u, v, weight, {"weight": weight}) for u, v, weight in weights_of(social(20))])
    with pytest.raises(InputError, match="'key' tracks the secret weight"):
        anonymize(keyed_by_weight)
    assert anonymize(keyed_by_weight, force=True).summary.verified


def test_a_column_about_one_end_needs_the_direction(tmp_path):
    rows = [(u, v, weight, f"city {u % 7}") for u, v, weight in weights_of(social(40, directed=False))]
    pl.DataFrame(rows, ["source", "target", "weight", "source_city"], orient="row").write_csv(tmp_path / "edges.csv")
    job = ("anonymize", "edges.csv", "out.csv", "--undirected", "--keep-column", "source_city")
    refused = installed(*job, folder=tmp_path)
    assert (refused.code, "--keep-direction" in refused.err) == (2, True)
    assert installed(*job, "--keep-direction", folder=tmp_path).code == 0
    assert {*pl.read_csv(tmp_path / "out.csv").drop("weight").rows()} == {(u, v, city) for u, v, _, city in rows}


@pytest.mark.parametrize("people", [5, 40])
def test_real_names_in_a_column_are_refused(people, tmp_path, cli):
    graph = nx.relabel_nodes(social(40, 2), lambda node: f"Person {node:02}")
    rows = [(u, v, weight, f"Person {row % people:02}") for row, (u, v, weight) in enumerate(weights_of(graph))]
    pl.DataFrame(rows, ["source", "target", "weight", "note"], orient="row").write_csv(tmp_path / "edges.csv")
    job = ("anonymize", tmp_path / "edges.csv", tmp_path / "out.csv", "--pseudonymize", "--keep-column", "note")
    ran = cli(*job, env=KEY)
    assert (ran.code, "holds the real names" in ran.err, cli(*job, "--allow=note", env=KEY).code) == (2, True, 0)


def test_a_refresh_never_hides_less_by_accident(tmp_path, cli):
    rows = [(u, v, weight, "xyz"[(u + v) % 3]) for u, v, weight in weights_of(social(20))]
    pl.DataFrame(rows, ["source", "target", "weight", "kind"], orient="row").write_csv(tmp_path / "edges.csv")
    job = ("anonymize", tmp_path / "edges.csv", tmp_path / "out.csv", "--stable", "--strict", "--source", 0)
    assert cli(*job, "--pseudonymize", env=KEY).code == 0
    before = (tmp_path / "out.csv").read_bytes()
    assert "Real names would replace" in cli(*job, env=KEY).err
    assert (tmp_path / "out.csv").read_bytes() == before
    more = cli(
        *job,
        "--pseudonymize",
        "--keep-column",
        "kind",
        "--source",
        1,
        "--preserve",
        "paths",
        "--preserve",
        "degree",
        env=KEY,
    )
    assert (more.code, "New       --preserve degree, 1 source" in more.out, "the column kind" in more.out) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize(("key", "is_refused"), [("a", True), ("any secret text", True), (KEY["ANONIMOS_KEY"], False)])
def test_new_pseudonyms_need_a_key_that_cannot_be_guessed(key, is_refused, tmp_path, cli):
    job = ("anonymize", write_csv(tmp_path / "edges.csv", social(10)), tmp_path / "out.csv", "--pseudonymize")
    (tmp_path / "out.csv").write_text("something else")
    ran = cli(*job, env={"ANONIMOS_KEY": key})
    assert (ran.code, "guessed" in ran.err) == (2 * is_refused, is_refused)


@pytest.mark.parametrize("disguise", [lambda w: w, lambda w: w * 1234.5, lambda w: round(w * 100)])
def test_the_secret_weights_are_no_release(disguise, tmp_path):
    graph = social(20)
    write_csv(tmp_path / "edges.csv", graph)
    write_csv(tmp_path / "copy.csv", weighted((u, v, disguise(weight)) for u, v, weight in weights_of(graph)))
    ran = installed("verify", "edges.csv", "copy.csv", "--source", 0, folder=tmp_path)
    assert (ran.code, "secret weights themselves" in ran.out) == (1, True)
    assert not verify(graph, graph).verified


def test_they_get_no_data_sheet(tmp_path, cli):
    edges = write_csv(tmp_path / "edges.csv", social(12))
    copy = shutil.copy(edges, tmp_path / "copy.csv")
    assert (
        cli("audit", edges, copy, "--data-sheet", tmp_path / "sheet.md").code,
        (tmp_path / "sheet.md").exists(),
    ) == (1, False)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "graphml"])
def test_the_audit_reads_all_that_a_release_holds(suffix, tmp_path, cli):
    rows = [(u, v, weight, f"a=1;b=2;c=3;d={weight}") for u, v, weight in weights_of(social(40))]
    pl.DataFrame(rows, ["source", "target", "weight", "amount"], orient="row").write_csv(tmp_path / "edges.csv")
    files = (tmp_path / "edges.csv", tmp_path / f"out.{suffix}", "--preserve", "degree", "--top", 1)
    assert cli("anonymize", *files, "--keep-column", "amount", "--force").code == 0
    ran = cli("audit", *files, "--max-exposure", "moderate", "--json")
    assert (ran.code, ran.json["verdict"], "'amount'" in ran.json["reason"]) == (1, "high", True)


def test_the_audit_reads_the_attributes_of_a_networkx_release():
    graph, options = social(60), Options(preserve="degree", top=1)
    release = anonymize(graph, options, key=SECRET).graph
    assert audit(graph, release, options).verdict == "low"
    nx.set_node_attributes(release, dict(graph.out_degree(weight="weight")), "total")
    assert audit(graph, release, options).verdict == "high"


def test_k_anonymity_that_is_not_promised_is_stated(tmp_path, cli):
    files = write_csv(tmp_path / "edges.csv", social(30)), tmp_path / "out.csv"
    assert cli("anonymize", *files, "--min", 1).code == 0
    (tmp_path / "out.csv.anonimos.json").unlink()  # Or it would supply the --min.
    job = ("verify", *files, "--k-anonymity", 3, "--mu", 0.001)
    wrong, stated = cli(*job, "--json").json["wrong"], cli(*job, "--min", 1)
    assert (wrong > 0, stated.code, f"{wrong} edges are not 3-anonymous" in stated.out) == (True, 0, True)


def test_an_audit_that_measures_nothing_passes_only_with_nothing_to_hide():
    two = weighted([("a", "b", 1), ("b", "c", 2)])
    assert anonymize(two, Options(audit=True)).summary.audit.verdict == "unknown"
    with pytest.raises(ExposureError, match="could not be measured"):
        anonymize(two, Options(max_exposure="moderate"))
    equal = anonymize(weighted((n, n + 1, 3) for n in range(30)), Options(max_exposure="low")).summary.audit
    assert "nothing to hide" in equal.reason
