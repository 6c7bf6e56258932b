import os
import re
import select
import signal
import subprocess
import sys
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import InputError, Options, Selection, __version__
from neo4j_anonimos.cli.job_file import SETTINGS, read_jobs
from neo4j_anonimos.cli.jobs import build
from tests.graphs import read_csv, social, write_csv
from tests.judge import assert_routes_kept, cheapest_first

PROGRAM = [sys.executable, "-m", "neo4j_anonimos"]


@pytest.fixture
def files(tmp_path):
    return write_csv(tmp_path / "in.csv", social(30)), tmp_path / "out.csv"


def test_anonymize_then_verify(cli, files):
    ran = cli("anonymize", *files)
    assert ran.code == 0
    assert all(words in ran.out for words in ("shortest routes from every node", "path costs", "glpk", "Verified  yes"))
    assert_routes_kept(*(cheapest_first(read_csv(path)) for path in files))
    for command in ("verify", "audit"):
        ran = cli(command, *files)
        assert (ran.code, ran.out.startswith("Read      Text separated by commas")) == (0, True)
    ran = cli("verify", *files, "--preserve", "nearest", "--json")
    assert (ran.code, ran.json["verified"], len(ran.json["first_wrong"])) == (1, False, 5)


def test_a_dry_run_plans_and_writes_nothing(cli, files):
    plan = cli("anonymize", *files, "--dry-run", "--json", "--model", "optimized").json
    counts = plan["model"]["paper_counts"]
    assert (plan["verified"], plan["solver"], files[1].exists()) == (False, "glpk", False)
    assert plan["model"]["rows"] == counts["merge"] + counts["trees"]
    assert plan["estimate"]["memory_mb"] > 0 < plan["estimate"]["seconds"]


def test_sources_by_file_and_by_sample(cli, files, tmp_path):
    (tmp_path / "sources").write_text("3\r\n\r\n 12 \r\n", encoding="utf-16")
    assert cli("anonymize", *files, "--sources-file", tmp_path / "sources", "--json").json["sources"] == ["12", "3"]
    assert len(cli("anonymize", *files, "--sample-sources", 4, "--json").json["sources"]) == 4
    assert cli("verify", *files, "--sample-sources", 4).code == 0


def test_a_key_from_a_file_or_the_environment(cli, files, tmp_path):
    (tmp_path / "key").write_text("sesame\n")
    cli("anonymize", *files, "--key-file", tmp_path / "key")
    first = files[1].read_bytes()
    cli("anonymize", *files, env={"ANONIMOS_KEY": "sesame"})
    assert files[1].read_bytes() == first
    assert cli("anonymize", *files, env={"ANONIMOS_KEY": ""}).code == 2
    assert cli("anonymize", files[0], tmp_path / "key", "--key-file", tmp_path / "key").code == 2


@pytest.mark.parametrize(
    ("flags", "code", "says"),
    [
        ("--source 299", 2, "Did you mean '29'"),
        ("--model linear", 2, "one --source"),
        ("--model linear --preserve paths", 2, "only one"),
        ("--k 3", 2, "--preserve nearest"),
        ("--preserve nearest --k 0", 2, "1 or more"),
        ("--mu 1", 2, "together"),
        ("--min 5 --max 1", 2, "--min is above"),
        ("--max nan", 2, "finite"),
        ("--solver nonesuch", 2, "not installed"),
        ("--solver ls", 2, "not installed"),
        ("--key-file /no/such", 2, "key file"),
        ("--report /no/such/r.html", 2, "folder"),
        ("--min 1 --max 1.01", 4, "A range that works"),
        ("--time-limit 1e-9", 4, "time limit"),
    ],
)
def test_errors_name_a_remedy_and_write_nothing(cli, files, flags, code, says):
    ran = cli("anonymize", *files, *flags.split(), "--json")
    assert (ran.code, ran.json["exit_code"], files[1].exists()) == (code, code, False)
    assert says in ran.err


def test_a_job_that_cannot_fit_is_refused_with_what_would(cli, tmp_path):
    (tmp_path / "ring.csv").write_text("".join(f"{n},{(n + 1) % 700_000},1\n" for n in range(700_000)))
    ran = cli("anonymize", tmp_path / "ring.csv", tmp_path / "out.csv")
    assert ran.code == 4
    assert "GB of memory" in ran.err and "--sample-sources" in ran.err and "--preserve nearest" in ran.err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_writes_nothing(tmp_path, stop):
    edges = write_csv(tmp_path / "in.csv", social(2500))
    with subprocess.Popen(
        [*PROGRAM, "anonymize", edges, tmp_path / "out.csv"], stderr=subprocess.PIPE, text=True
    ) as job:
        assert select.select([job.stderr], [], [], 120)[0]
        job.send_signal(stop)
        said = job.stderr.read()
    assert (job.returncode, "Traceback" in said, os.listdir(tmp_path)) == (130, False, ["in.csv"])


def test_help_loads_no_heavy_library():
    code = "import sys; from neo4j_anonimos.cli.app import app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "numba", "scipy", "polars", "neo4j", "pyomo", "networkx"} & set(loaded)


def test_version_and_completion(cli):
    assert cli("--version").out == f"neo4j-anonimos {__version__}\n"
    asking = {"_NEO4J_ANONIMOS_COMPLETE": "complete_bash", "COMP_WORDS": "neo4j-anonimos pub", "COMP_CWORD": "1"}
    assert subprocess.run(PROGRAM, env=os.environ | asking, capture_output=True, text=True).stdout.split() == [
        "publish"
    ]


def test_with_no_java_the_demo_runs_in_memory_and_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr("neo4j_anonimos.sandbox.choice.docker_runs", lambda: False)
    monkeypatch.setattr("neo4j_anonimos.sandbox.maven.JAVA_HOMES", ())
    ran = cli("demo", env={"PATH": "", "JAVA_HOME": ""})
    assert (ran.code, "Install Java 17 or 21" in ran.err, ran.out.count("Napoleon > Myriel")) == (0, True, 2)


def test_names_cannot_steer_the_terminal(cli, tmp_path):
    (tmp_path / "in.csv").write_text("a\x1b[2J,b,-1\n")
    assert "a\\x1b[2J -> b" in cli("anonymize", tmp_path / "in.csv", tmp_path / "out.csv").err


FORMAT_1 = """
version = 1
query = "MATCH ()-[r]->() RETURN r"
property = "trust"
key-file = "keys/trust.key"

[[job]]
name = "nearest"
preserve = ["paths", "nearest"]
k = 3
source = ["Ann", 7]
param = { city = "Los Angeles" }
min = 1

[[job]]
property = "messages"
to_uri = "bolt://copy:7687"
"""


def test_job_file_format_1(tmp_path):
    (tmp_path / "job.toml").write_text(FORMAT_1, encoding="utf-8-sig")
    first, second = read_jobs(tmp_path / "job.toml").values()
    assert build(Options, first) == Options(preserve=("paths", "nearest"), k=3, sources=("Ann", 7), minimum=1)
    assert (first["key_file"], first["parameters"]) == (tmp_path / "keys/trust.key", {"city": "Los Angeles"})
    assert (second["property"], second["to_uri"], "k" in second) == ("messages", "bolt://copy:7687", False)


def test_a_job_file_takes_every_flag_of_publish(cli):
    flags = {line.split()[0][2:] for line in cli("publish", "--help").out.splitlines() if line.startswith("  --")}
    assert flags - {"json"} == set(SETTINGS)


def test_help_groups_the_flags():
    shown = subprocess.run([*PROGRAM, "publish", "--help"], capture_output=True, text=True, check=True).stdout
    sections = dict(re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", shown, re.MULTILINE))
    expected = {"Selection": "--query", "What to keep": "--preserve", "New weights": "--integers"}
    expected |= {"Destination": "--to-files", "Audit": "--max-exposure", "Connection": "--uri"}
    assert all(f"  {flag} " in sections[heading] for heading, flag in expected.items())


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("presrve = 'paths'", "Did you mean 'preserve'"),
        ("password = 'hunter2'", "holds no secret"),
        ("password = hunter2", "not valid TOML"),
        ("undirected = 'no'", "true or false"),
        ("k = 1.5", "whole number"),
        ("meaning = 'costs'", "cost, strength"),
        ("source = []", "empty list"),
        ("version = 2", "Upgrade"),
        ("[[jobs]]", "Did you mean 'job'"),
    ],
)
def test_job_file_mistakes(tmp_path, line, says):
    (tmp_path / "job.toml").write_text(f"query = 'q'\nproperty = 'p'\n{line}\n")
    with pytest.raises(InputError, match=says) as caught:
        read_jobs(tmp_path / "job.toml")
    assert "hunter2" not in str(caught.value)


@given(
    query=st.text(min_size=1), sources=st.lists(st.text(), min_size=1), encoding=st.sampled_from(["utf-8", "utf-16"])
)
def test_job_files_round_trip(tmp_path_factory, query, sources, encoding):
    def literal(text):
        return '"' + "".join(each if each.isalnum() else f"\\U{ord(each):08x}" for each in text) + '"'

    text = f"property = 'p'\nquery = {literal(query)}\nsource = [{', '.join(map(literal, sources))}]\n"
    assert tomllib.loads(text)["query"] == query
    path = tmp_path_factory.mktemp("jobs") / "job.toml"
    path.write_text(text, encoding=encoding, newline="\r\n")
    (job,) = read_jobs(path).values()
    assert (build(Selection, job).query, build(Options, job).sources) == (query, tuple(sources))


def test_lookup_in_a_file(cli, tmp_path):
    edges, key = tmp_path / "edges.csv", {"ANONIMOS_KEY": "k"}
    edges.write_text("source,target,weight\nAnn,Bo,2\n")
    assert cli("anonymize", edges, tmp_path / "out.csv", "--pseudonymize", env=key).code == 0
    ann = (tmp_path / "out.csv").read_text().splitlines()[1].split(",")[0]
    assert cli("lookup", "Ann", env=key).out == cli("lookup", ann, "--original", edges, env=key).out == f"{ann}  Ann\n"
    assert [cli("lookup", ann, env=key).code, cli("lookup", "Ann").code] == [2, 2]
