"""What settings are read as, where only a server's log or an equal release would show it."""

import tomllib
from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import InputError, Options, Selection
from neo4j_anonimos.api.job_files.reading import SETTINGS, read_jobs
from neo4j_anonimos.api.job_files.settings import build
from neo4j_anonimos.ends.database.connection.drivers import variables
from neo4j_anonimos.ends.database.settings import Connection
from neo4j_anonimos.graph.keys import Key, load_key
from tests.files.test_reading import save
from tests.released import FIRST


def test_key_format_1(tmp_path):
    (tmp_path / "key").write_bytes(b"\xef\xbb\xbfcorrect horse\r\n")
    key = Key(load_key(tmp_path / "key"))
    assert "horse" not in repr(key)
    assert key.digest("ties") == Key("correct horse").digest("ties")
    assert key.digest("ties").hex()[:16] == "ef6d1ee04dd718d3"
    assert key.digest("ties") != key.digest("start")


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
    assert flags - {"json"} == set(SETTINGS) - {"among-file"}  # That one is known only to be refused.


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


WITH_VARIABLES = """
query = "MATCH ()-[r {tag: '${DAY}$$'}]->() RETURN r"
property = "trust"
to-uri = "bolt://${HOST}:7687"
data-sheet = "${DAY}-$${DAY}.md"
param = { "since:date" = "${DAY}", tags = ["${DAY}", "5 $"], at = 2026-11-20T08:00:00Z }
"""


def test_variables_in_format_2(tmp_path, monkeypatch):
    (path := tmp_path / "job.toml").write_text(f"version = 2{WITH_VARIABLES}")
    monkeypatch.setenv("DAY", "2026-11-20")
    with pytest.raises(InputError, match=r"'to-uri' uses \$\{HOST\}, which is not set"):
        read_jobs(path)
    monkeypatch.setenv("HOST", "copy")
    (job,) = read_jobs(path).values()
    assert (job["to_uri"], job["data_sheet"].name) == ("bolt://copy:7687", "2026-11-20-${DAY}.md")
    assert "'${DAY}$$'" in job["query"]
    assert build(Selection, job).parameters == {
        "since": date(2026, 11, 20),
        "tags": ["2026-11-20", "5 $"],
        "at": datetime(2026, 11, 20, 8, tzinfo=UTC),
    }


@pytest.mark.parametrize("version", ["", "version = 1"])
def test_format_1_has_no_variables(tmp_path, version):
    (path := tmp_path / "job.toml").write_text(version + WITH_VARIABLES.replace(":date", ""))
    (job,) = read_jobs(path).values()
    assert job["data_sheet"].name == "${DAY}-$${DAY}.md"
    assert "${HOST} in 'to-uri' is plain text. To make it a variable, give the job file version = 2." in job["notes"]


def test_a_job_s_own_setting_takes_the_place_of_its_alternative(tmp_path):
    top = "query = 'q'\nproperty = 'p'\nto-uri = 'bolt://copy'\nstable = true"
    (tmp_path / "job.toml").write_text(f"{top}\n[[job]]\nquery-file = 'q.cypher'\nto-files = 'out'\nstable = false")
    (job,) = read_jobs(tmp_path / "job.toml").values()
    assert job.pop("erasure_list") == tmp_path / "job.erased.json"
    assert job == {"property": "p", "query_file": tmp_path / "q.cypher", "to_files": tmp_path / "out", "stable": False}


def test_a_parameter_is_a_date_only_if_its_name_says_so():
    given = {"query": "q", "property": "p", "parameters": ["a=2026-11-20", "b:date=20261120", "c:d=1"]}
    assert build(Selection, given).parameters == {"a": "2026-11-20", "b": date(2026, 11, 20), "c:d": 1}
    with pytest.raises(InputError, match="'b' is not a localdatetime"):
        build(Selection, given | {"parameters": ["b:localdatetime=2026-11-20T08:00Z"]})


def test_the_job_file_and_the_key_file():
    first, second, third = read_jobs(FIRST / "job.toml").values()
    assert build(Options, first) == Options(
        preserve=("paths", "nearest"), k=2, sources=("Ann", "Bo"), minimum=1, meaning="strength"
    )
    assert (second["keep_relationship_properties"], second["parameters"]) == (["row"], {"least": 0})
    assert load_key(third["key_file"]).strip() == b"correct horse"


def test_a_dotenv_file_may_serve_other_programs_too(tmp_path):
    file = save(tmp_path, "# NEO4J_URI is set elsewhere\nsource other.sh\nexport NEO4J_PASSWORD='a${b}'\n")
    assert variables(Connection(env_file=file))["NEO4J_PASSWORD"] == "a${b}"
