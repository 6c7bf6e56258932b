"""The manual's commands and job files, on real servers."""

import re
from pathlib import Path

import networkx as nx
import pytest

from tests.conftest import as_typed
from tests.database.servers import ALL, NO_TARGET, one_direction, taking_turns
from tests.examples import PEOPLE, ROOT, blocks, commands, run_in_shell
from tests.graphs import weighted, weights_of
from tests.job.test_hide_strongest import stand_ins
from tests.judge import assert_brokers_kept, assert_routes_kept
from tests.keys import SECRET, pseudonyms_of
from tests.sheets import code_in, printed

EXAMPLE_URI = "bolt://copy:7687"
COMPANY = (ROOT / "cypher/company.cypher").read_text()


def run_page(page, target, folder, monkeypatch):
    monkeypatch.delenv("ANONIMOS_TARGET_URI")
    return run_in_shell(commands(ROOT / page, on_database=True).replace(EXAMPLE_URI, target.server.uri), folder)


@taking_turns(("page",), [("README.md",), ("docs/neo4j.md",)])
def test_commands(source, target, page, tmp_path, monkeypatch):
    source.rows(COMPANY)
    source.load(PEOPLE)
    assert "Verified  yes" in run_page(page, target, tmp_path, monkeypatch)
    assert target.record()["complete"]


@one_direction
def test_the_tutorial(source, target, tmp_path, monkeypatch):
    source.rows(COMPANY)
    page, before = ROOT / "docs/tutorial.md", source.contents()
    said = run_page(page, target, tmp_path, monkeypatch)
    assert (source.contents() == before, "Exposure  LOW" in said, "Left out 1 erased node" in said) == (True,) * 3
    source.rows("MATCH (n {name: 'person 12'}) DETACH DELETE n")
    (totals,) = blocks(page, "cypher")
    true, published = ({(a, b): total for a, b, total in db.rows(totals)} for db in (source, target))
    assert published == pytest.approx(true, rel=0.01)
    edges = "MATCH (a)-[r:WROTE]->(b) RETURN a.name, b.name, r.messages"
    assert_brokers_kept(weighted(source.rows(edges)), weighted(target.rows(edges)), 10, "strength")

    first = (tmp_path / "job.toml").read_text().partition("preserve =")[0]
    (tmp_path / "job.toml").write_text(first.replace("to-uri", "# to-uri").replace("replace", "# replace"))
    refused = as_typed("run", tmp_path / "job.toml", env=NO_TARGET)
    assert (refused.code, blocks(page, "text")[0].splitlines()[0] in refused.err) == (1, True)


@one_direction
def test_job_files(source, target, cli, tmp_path):
    source.load(PEOPLE)
    (job,) = blocks(ROOT / "docs/operating.md", "toml")
    (tmp_path / "job.toml").write_text(job.replace(EXAMPLE_URI, target.server.uri))
    (key := tmp_path / "credential").write_text(SECRET)
    assert cli("run", tmp_path / "job.toml", "--key-file", key, env={"ANONIMOS_TARGET_URI": ""}).code == 0
    renamed = cli("run", ROOT / "docker/job/job.toml", "--overwrite", env={"ANONIMOS_KEY": SECRET})
    assert "only its record changed" in renamed.out
    capped = weighted(stand_ins(weights_of(PEOPLE), 3, True))  # Both jobs hide the three strongest.
    assert_routes_kept(capped, nx.DiGraph(target.graph("trust")), ["Alice"], "strength")


@one_direction
def test_the_film_database(source, target, cli, tmp_path, monkeypatch):
    source.rows(Path(__file__).with_name("films.cypher").read_text())
    before, job = source.contents(), Path(__file__).with_name("films.toml").read_text()
    monkeypatch.delenv("ANONIMOS_TARGET_URI")
    path = tmp_path / "films.toml"
    assert "stars: 115 numbers, 115 as text, 6 missing" in cli("init", path).out
    assert cli("run", path, "--dry-run").code == 0
    path.write_text(job.replace(EXAMPLE_URI, target.server.uri))
    assert (cli("run", path).out + cli("verify", "--job-file", path).out).count("Verified  yes") == 4
    assert source.contents() == before
    look_up = "--job-file", path, "--job", "ratings"
    pseudonym = cli("lookup", "Person 7", *look_up).out.split()[0]
    assert cli("lookup", pseudonym, *look_up).out.endswith("  Person:Person 7  (in the clone)\n")
    files = [*(tmp_path / "co-acting").iterdir(), tmp_path / "ratings.md"]
    released = repr(target.contents()) + "".join(path.read_text() for path in files)
    assert ("Western" in released, re.search(r"(Person|Film) \d|example", released)) == (True, None)
    names = [
        name for (name,) in source.rows("MATCH (n:Person|Film) RETURN labels(n)[0] + ':' + coalesce(n.name, n.title)")
    ]
    found = cli("lookup", *names, "--key-file", tmp_path / "films.key", "--json").json["nodes"]
    real = {each["pseudonym"]: each["name"].partition(":")[2] for each in found}
    stars = "MATCH (a)-[r:RATED]->(b) WHERE toFloat(r.stars) > 0 RETURN a.name, b.title, toFloat(r.stars)"
    original, clone = (weighted(db.rows(stars), nx.Graph) for db in (source, target))
    assert_routes_kept(original, nx.relabel_nodes(clone, real), meaning="strength")


@one_direction
def test_erasing_and_the_emergency_procedures(source, target, tmp_path):
    source.load(PEOPLE)
    job = f'query = "{ALL}"\nproperty = "trust"\nnode-key = "name"\nkey-file = "job.key"\n'
    (tmp_path / "job.toml").write_text(job + "pseudonymize = true\nreplace = true\naudit = false")
    (tmp_path / "job.key").write_text(SECRET)
    script = "neo4j-anonimos run job.toml\nneo4j-anonimos forget Alice --job-file job.toml\n"
    said = run_in_shell(script + commands(ROOT / "docs/operating.md", on_database=True), tmp_path)
    assert ("publishes person 12 again" in said, said.count("Left out 1 erased node")) == (True, 1)
    assert target.value("MATCH (n:Person) RETURN count(n)") == 0


@one_direction
def test_the_payments_example(source, target, tmp_path, monkeypatch):
    source.rows((ROOT / "cypher/payments.cypher").read_text())
    before, job = source.contents(), (ROOT / "examples/payments.toml").read_text()
    monkeypatch.delenv("ANONIMOS_TARGET_URI")
    path = tmp_path / "payments.toml"
    assert "they join 1,145 pairs of nodes" in as_typed("init", path).out
    path.write_text(job.replace(EXAMPLE_URI, target.server.uri))
    runs = [as_typed("run", path), as_typed("run", path), as_typed("verify", "--job-file", path)]
    assert ([each.code for each in runs], "unchanged" in runs[1].out, source.contents()) == ([0] * 3, True, before)
    assert not re.search("example.org|Customer \\d", repr(target.contents()) + (tmp_path / "sheet.md").read_text())
    monkeypatch.setenv("NEO4J_URI", target.server.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", target.server.password)
    route, top = printed(code_in(tmp_path / "sheet.md", "python"), {})
    sums = source.rows("MATCH (a)-[p:PAID]->(b) RETURN a.id, b.id, sum(p.amount)")
    pseudonym = pseudonyms_of((tmp_path / "payments.key").read_text())
    graph = weighted((pseudonym(payer), pseudonym(payee), total) for payer, payee, total in sums)
    assert route == nx.dijkstra_path(graph, route[0], route[-1], weight=lambda *edge: 1 / edge[2]["weight"])
    scores = nx.pagerank(graph, tol=1e-14, max_iter=10_000)
    customers = [pseudonym(each) for (each,) in source.rows("MATCH (c:Customer) RETURN c.id")]
    assert top == sorted(customers, key=scores.get, reverse=True)[:10]
