"""Releases add up."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

from neo4j_anonimos import ExposureError, InputError, Options
from tests.graphs import social, write_csv
from tests.installed import installed
from tests.keys import OTHER_SECRET, SECRET
from tests.ungated import anonymize, anonymize_file

GRAPH, KEY = nx.relabel_nodes(social(200, 8), lambda node: f"person {node}"), {"ANONIMOS_KEY": SECRET}


def entries(ledger):
    return json.loads(ledger.read_text())["releases"]


@pytest.mark.long
def test_releases_that_are_low_alone_are_not_together(tmp_path):
    ledger = tmp_path / "ledger.json"
    nearest, people = {"preserve": "nearest", "k": 1}, [*GRAPH]
    for part in range(1, 12):
        anonymize(GRAPH, Options(**nearest, sources=people[5 * part : 5 * part + 5], ledger=ledger), key=SECRET)
    last = nearest | {"sources": people[:5], "max_exposure": "low"}
    assert anonymize(GRAPH, Options(**last), key=SECRET).summary.audit.verdict == "low"
    with pytest.raises(ExposureError, match="cannot be taken back"):
        anonymize(GRAPH, Options(**last, ledger=ledger), key=SECRET)
    assert len(entries(ledger)) == 11


@pytest.mark.long
def test_it_holds_no_secret_and_notices_another_key(tmp_path):
    ledger, files = tmp_path / "ledger.json", (write_csv(tmp_path / "in.csv", GRAPH), tmp_path / "out.csv")
    job = ("anonymize", *files, "--ledger", ledger, "--pseudonymize", "--source", "person 3")
    assert [installed(*job, *more, env=KEY).code for more in ([], ["--strict"], ["--dry-run"])] == [0] * 3
    assert ([each["times"] for each in entries(ledger)], "person" in ledger.read_text()) == ([2], False)
    assert "another key" in installed(*job, "--strict", env={"ANONIMOS_KEY": OTHER_SECRET}).err
    tree = Options(preserve="spanning-tree", ledger=ledger, audit=True)
    found = anonymize_file(files[0], tmp_path / "tree.csv", tree, key=KEY["ANONIMOS_KEY"]).audit
    assert (found.together_with, found.sampled) == (("shortest routes from person 3",), ())


def test_every_kind_of_answer_can_be_added_up(tmp_path):
    graph, ledger = social(40, 3), tmp_path / "ledger.json"
    jobs = [
        {"preserve": "spread", "threshold": 0.3, "sources": [0, 1]},
        {"pairs": [(3, 30)], "meaning": "strength"},
        {"between_sources": True, "sample_sources": 4, "undirected": True},
        {"preserve": ("communities", "pagerank"), "top": 3},
        {"preserve": "degree"},
    ]
    for job in jobs:
        found = anonymize(graph, Options(**job, ledger=ledger, audit=job is jobs[-1]), key=SECRET).summary.audit
    assert (len(found.together_with), "another direction" in found.sampled[0]) == (5, True)
    anonymize(graph, Options(keep_costs=0.5, sources=[0], ledger=ledger), key=SECRET)
    assert anonymize(graph, Options(**jobs[-1], ledger=ledger, audit=True), key=SECRET).summary.audit.verdict == "high"


@pytest.mark.long
def test_a_kill_and_two_jobs_at_once(tmp_path):
    ledger, edges = tmp_path / "ledger.json", write_csv(tmp_path / "in.csv", social(40))
    holder = (
        "import os, sys, pathlib; from neo4j_anonimos.pipeline.ledger import *\n"
        "with locked_ledger(pathlib.Path(sys.argv[1]), Weights(), Monitor()): os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", holder, ledger]).returncode == -9

    def publish(node):
        job = ("--source", node, "--ledger", ledger, "--audit", "--json")
        return installed("anonymize", edges, tmp_path / f"{node}.csv", *job, env=KEY).json["audit"]["together_with"]

    with ThreadPoolExecutor() as threads:
        assert (sorted(map(len, threads.map(publish, (0, 1)))), len(entries(ledger))) == ([0, 1], 2)


@pytest.mark.parametrize(
    ("text", "says"),
    [("{", "damaged"), ("[]", "damaged"), ('{"format": "neo4j-anonimos ledger", "version": 4}', "newer")],
)
def test_a_ledger_that_cannot_be_read_is_left_alone(tmp_path, text, says):
    (ledger := tmp_path / "ledger.json").write_text(text)
    with pytest.raises(InputError, match=says):
        anonymize(social(10), Options(ledger=ledger))
    assert ledger.read_text() == text
