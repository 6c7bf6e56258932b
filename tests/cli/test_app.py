import os
import re
import select
import signal
import subprocess
import sys

import pytest

from neo4j_anonimos import __version__
from tests.graphs import read_csv, social, write_csv
from tests.judge import assert_routes_kept, cheapest_first
from tests.keys import SECRET

PROGRAM = [sys.executable, "-m", "neo4j_anonimos"]


@pytest.fixture
def files(tmp_path):
    return write_csv(tmp_path / "in.csv", social(30)), tmp_path / "out.csv"


def test_anonymize_then_verify(cli, files):
    ran = cli("anonymize", *files)
    assert ran.code == 0
    headings = [line.split()[0] for line in ran.out.splitlines() if not line.startswith(" ")]
    assert headings == ["Verified", "Wrote", "Graph", "Read", "Kept", "Routes", "Exposure", "Note", "Next"]
    assert all(words in ran.out for words in ("shortest routes from every node", "sum of the weights", "Verified  yes"))
    summary = cli("anonymize", *files, "--json").json
    assert ("path costs" in summary["not_kept"], summary["solver"]) == (True, "glpk")
    assert_routes_kept(*(cheapest_first(read_csv(path)) for path in files))
    for command in ("verify", "audit"):
        ran = cli(command, *files)
        assert (ran.code, "\nRead      Text separated by commas" in ran.out) == (0, True)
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
    open_job = {"_NEO4J_ANONIMOS_COMPLETE": "complete_bash", "COMP_WORDS": "neo4j-anonimos pub", "COMP_CWORD": "1"}
    assert subprocess.run(PROGRAM, env=os.environ | open_job, capture_output=True, text=True).stdout.split() == [
        "publish"
    ]


def test_with_no_java_the_demo_runs_in_memory_and_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr("neo4j_anonimos.support.sandbox.throwaway.docker_runs", lambda: False)
    monkeypatch.setattr("neo4j_anonimos.support.sandbox.maven.JAVA_HOMES", ())
    ran = cli("demo", env={"PATH": "", "JAVA_HOME": ""})
    assert (ran.code, "Install Java 17 or 21" in ran.err, ran.out.count("Napoleon > Myriel")) == (0, True, 2)


def test_names_cannot_steer_the_terminal(cli, tmp_path):
    (tmp_path / "in.csv").write_text("a\x1b[2J,b,-1\n")
    assert "a\\x1b[2J -> b" in cli("anonymize", tmp_path / "in.csv", tmp_path / "out.csv").err


def test_help_groups_the_flags():
    shown = subprocess.run([*PROGRAM, "publish", "--help"], capture_output=True, text=True, check=True).stdout
    sections = dict(re.findall(r"^(\w[\w ,]+):\n((?:  .*\n)+)", shown, re.MULTILINE))
    expected = {"Selection": "--param", "What to keep": "--top", "New weights": "--integers"}
    expected |= {"Destination": "--to-files", "Audit": "--max-exposure", "Connection": "--uri"}
    assert all(f"  {flag} " in sections[heading] for heading, flag in expected.items())
    (first, usual), *_, (last, rare) = sections.items()
    assert (first, len(re.findall(r"(?m)^  --", usual))) == ("A usual job", 12)
    assert shown.index("neo4j-anonimos publish --query") < shown.index(first)
    assert last.startswith("For research") and "  --objective " in rare


def test_lookup_in_a_file(cli, tmp_path):
    edges, key = tmp_path / "edges.csv", {"ANONIMOS_KEY": SECRET}
    edges.write_text("source,target,weight\nAnn,Bo,2\n")
    assert cli("anonymize", edges, tmp_path / "out.csv", "--pseudonymize", env=key).code == 0
    ann = (tmp_path / "out.csv").read_text().splitlines()[1].split(",")[0]
    assert cli("lookup", "Ann", env=key).out == cli("lookup", ann, "--original", edges, env=key).out == f"{ann}  Ann\n"
    assert [cli("lookup", ann, env=key).code, cli("lookup", "Ann").code] == [2, 2]


@pytest.mark.parametrize(
    "command",
    [
        "verify",
        "verify in.csv",
        "audit in.csv out.csv --query q --property p",
        "verify --query q --property p --delimiter ;",
        "advise",
        "advise in.csv --query q --property p",
    ],
)
def test_a_command_takes_files_or_a_database(cli, command):
    ran = cli(*command.split(), "--json")
    assert (ran.code, ran.json["error"].startswith("Give either"), "or --query and" in ran.err) == (2, True, True)


def test_a_file_job_takes_its_key_from_a_dotenv_file(cli, files, tmp_path):
    assert cli("anonymize", *files, "--pseudonymize", env={"ANONIMOS_KEY": SECRET}).code == 0
    (tmp_path / "env").write_text(f"ANONIMOS_KEY={SECRET}\n")
    found = cli("lookup", "3", "--original", files[0], "--env-file", tmp_path / "env", "--json").json["nodes"]
    assert found[0]["pseudonym"] in read_csv(files[1])
    assert cli("advise", files[0], "--preserve", "degree", "--env-file", tmp_path / "env").code == 0
