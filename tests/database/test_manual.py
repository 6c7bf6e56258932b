"""The manual's commands and job files, on real servers."""

import re
from pathlib import Path

import networkx as nx
import pytest

from neo4j_anonimos.graph.keys import Key
from tests.database.servers import ALL, one_direction
from tests.examples import PEOPLE, ROOT, blocks, commands, run_in_shell
from tests.graphs import weighted, weights_of
from tests.job.test_hide_strongest import stand_ins
from tests.judge import assert_routes_kept
from tests.keys import SECRET
from tests.sheets import code_in, printed

EXAMPLE_URI = "bolt://copy:7687"


@one_direction
@pytest.mark.parametrize("page", ["README.md", "docs/walkthrough.md", "docs/selecting.md", "docs/neo4j.md"])
def test_commands(source, target, page, tmp_path, monkeypatch):
    source.load(PEOPLE)
    monkeypatch.delenv("ANONIMOS_TARGET_URI")
    script = commands(ROOT / page, on_database=True).replace(EXAMPLE_URI, target.server.uri)
    assert "Verified  yes" in run_in_shell(script, tmp_path)
    assert target.record()["complete"]


@one_direction
def test_job_files(source, target, cli, tmp_path):
    source.load(PEOPLE)
    (job,) = blocks(ROOT / "docs/scheduling.md", "toml")
    (tmp_path / "job.toml").write_text(job.replace(EXAMPLE_URI, target.server.uri))
    (key := tmp_path / "credential").write_text("k")
    assert cli("run", tmp_path / "job.toml", "--key-file", key, env={"ANONIMOS_TARGET_URI": ""}).code == 0
    assert "only its record changed" in cli("run", ROOT / "docker/job/job.toml", env={"ANONIMOS_KEY": SECRET}).out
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
    (tmp_path / "job.toml").write_text(job + "pseudonymize = true\nreplace = true")
    (tmp_path / "job.key").write_text("the first key")
    script = "neo4j-anonimos run job.toml\nneo4j-anonimos forget Alice --job-file job.toml\n"
    said = run_in_shell(script + commands(ROOT / "docs/erasing.md", on_database=True), tmp_path)
    assert ("publishes person 12 again" in said, said.count("Left out 1 erased node")) == (True, 2)
    assert target.value("MATCH (n:Person) RETURN count(n)") == 0


@one_direction
def test_the_payments_page(source, target, tmp_path, monkeypatch):
    source.rows((ROOT / "cypher/payments.cypher").read_text())
    page, before = ROOT / "docs/payments.md", source.contents()
    monkeypatch.delenv("ANONIMOS_TARGET_URI")
    said = run_in_shell(commands(page, on_database=True).replace(EXAMPLE_URI, target.server.uri), tmp_path)
    assert (source.contents() == before, blocks(page, "text")[0] in said, "unchanged" in said) == (True, True, True)
    assert not re.search("example.org|Customer \\d", repr(target.contents()) + (tmp_path / "sheet.md").read_text())
    monkeypatch.setenv("NEO4J_URI", target.server.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", target.server.password)
    route, top = printed(code_in(tmp_path / "sheet.md", "python"), {})
    sums = source.rows("MATCH (a)-[p:PAID]->(b) RETURN a.id, b.id, sum(p.amount)")
    pseudonym = Key((tmp_path / "payments.key").read_text()).pseudonym
    graph = weighted((pseudonym(payer), pseudonym(payee), total) for payer, payee, total in sums)
    assert route == nx.dijkstra_path(graph, route[0], route[-1], weight=lambda *edge: 1 / edge[2]["weight"])
    scores = nx.pagerank(graph, tol=1e-14, max_iter=10_000)
    customers = [pseudonym(each) for (each,) in source.rows("MATCH (c:Customer) RETURN c.id")]
    assert top == sorted(customers, key=scores.get, reverse=True)[:10]
