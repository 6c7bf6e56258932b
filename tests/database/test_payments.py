"""A pseudonymized clone of a payments graph."""

import json
import re
import secrets
import tomllib
from collections import Counter

import pytest

from neo4j_anonimos import InputError, Options, Output, Selection, audit_database, forget, verify_database
from tests.database.servers import ALL, one_direction, other_direction
from tests.graphs import social
from tests.installed import installed
from tests.keys import pseudonyms_of
from tests.payments import CONTEXT, QUERY, load_payments
from tests.ungated import publish

KEY = secrets.token_hex()
SUMS = Selection(query=QUERY, property="total", node_key="id")
JOB = f"""
query = "{QUERY}"
property = "total"
meaning = "strength"
node-key = "id"
pseudonymize = true
preserve = ["degree"]
replace = true
context-query = "MATCH (c:Customer) OPTIONAL MATCH p = (c)-[:USES]->(:Device)-[:MADE_BY*0..1]->() RETURN c, p"
keep-node-property = ["Customer.town", "Merchant.category"]
allow = ["Merchant.category"]
coarsen.Customer.decade = "n.born.year / 10 * 10"
ledger = "ledger.json"
"""


def cloned(source, target, *copied, selection=SUMS, output=None, **more):
    options = Options(**{"pseudonymize": True, "preserve": "degree", "meaning": "strength", "dry_run": True} | more)
    output = Output(keep_node_properties=copied, replace=True, **output or {})
    return publish(source.driver, selection, options, output, target=target.driver, key=KEY)


def test_what_identifies_a_customer_is_refused(source, target):
    load_payments(source)
    source.rows("CREATE CONSTRAINT FOR (c:Customer) REQUIRE c.number IS UNIQUE")
    source.rows("MATCH (c:Customer) SET c.number = toInteger(rand() * 1e12), c.taste = [rand(), rand()]")
    source.rows("MATCH (m:Merchant) SET m.name = 'Shop ' + randomUUID(), m.email = 'shop@example.org'")
    with pytest.raises(InputError) as raised:
        cloned(source, target, "email", "name", "number", "town", "taste")
    assert {*re.findall(r"--allow (\S+)", str(raised.value))} >= {
        f"{label}.{name}" for label in ("Customer", "Merchant") for name in ("email", "name")
    } | {"Customer.number", "Customer.taste"}
    assert not re.search("town|@", str(raised.value))
    with pytest.raises(InputError, match="'name' of :Customer"):
        cloned(source, target, "name", allow="Merchant.name")
    assert cloned(source, target, "Merchant.name", "Merchant.email", real_names="Merchant").let_through == ()
    assert len(cloned(source, target, "Merchant.email", output={"force": True}).let_through) == 1
    for expression, error in {
        "n.number / 10": "merges no two values",
        "n.town + '@example.org'": "e-mail",
        "n.bron.year": "gives no selected :Customer node a value",
        "{year: n.born.year}": "no property can hold",
        "n.name.year": "failed as it ran",
        "c.born.year": "calls its node n",
        "reduce(sum = 0, each IN [(n)-[p:PAID]->() | p.amount] | sum + each)": "must read named properties",
    }.items():
        with pytest.raises(InputError, match=error):
            cloned(source, target, output={"coarsen": {"Customer.rough": expression}})


@one_direction
def test_a_coarser_value_on_parallel_relationships(source, target):
    load_payments(source, 40)
    each_payment = Selection(query="MATCH ()-[r:PAID]->() RETURN r", property="amount", node_key="id")
    month = {"coarsen": {"PAID.at": "date.truncate('month', r.at)"}}
    cloned(source, target, selection=each_payment, output=month, dry_run=False, preserve="paths")
    counting = "MATCH ()-[r:PAID]->() RETURN {} AS month, count(*) ORDER BY month"
    assert target.rows(counting.format("r.at")) == source.rows(counting.format(month["coarsen"]["PAID.at"]))
    assert verify_database(source.driver, each_payment, target=target.driver, key=KEY).verified
    with pytest.raises(InputError, match="reads the secret weight"):
        cloned(source, target, selection=each_payment, output={"coarsen": {"large": "r.amount > 100"}})


@other_direction
def test_each_label_has_its_own_share_and_context_lowers_none(source, target):
    load_payments(source)
    counted = source.rows(
        "MATCH (c:Customer) WHERE (c)-[:PAID]-() RETURN COUNT { MATCH (c)-[:PAID]->(x) RETURN DISTINCT x }, "
        "COUNT { MATCH (c)<-[:PAID]-(x) RETURN DISTINCT x }, COUNT { MATCH (c)-[:PAID]-(x) RETURN DISTINCT x }, c.town"
    )
    plain, with_devices = (cloned(source, target, "town", output={"context_query": each}) for each in (None, CONTEXT))
    before, after = (
        {(each["label"], each["context"]): each for each in summary.singled_out_by_label}
        for summary in (plain, with_devices)
    )
    customers = before["Customer", False]
    assert customers["degree"] == [*Counter(counted).values()].count(1) / len(counted) > customers["counts_alone"]
    assert customers["adds_most"] == "town"
    for measure in ("degree", "neighbours"):
        assert after["Customer", False][measure] >= customers[measure]
        assert with_devices.singled_out[measure] == max(each[measure] for each in after.values())
    assert after["Device", True]["degree"] < 0.02


@one_direction
def test_a_signed_clone_a_lookup_and_an_erasure(source, target, tmp_path):
    people = load_payments(source, shops=45)
    (tmp_path / "job.toml").write_text(JOB + 'report = "page.html"')

    def run(*arguments):
        return installed(*arguments, "--json", folder=tmp_path, env={"ANONIMOS_KEY": KEY})

    (summary,) = run("run", "job.toml").json["jobs"]
    assert summary["audit"]["decided_by"] is not None
    assert "'category' tracks" in summary["let_through"][0]
    front = re.sub(r"<[^>]+>|\s+", " ", (tmp_path / "page.html").read_text().partition("Who is exposed")[0])
    for words in (
        source.server.uri.partition("//")[2],
        target.server.uri.partition("//")[2],
        "150 :Customer, 151 :Device, 1 :Maker, 45 :Merchant",
        ":Customer decade coarsened : from n.born.year",
        ":Customer id pseudonymized",
        ":Customer town copied",
        ":Merchant category allowed",
        ":Customer born, email, flagged, name left out",
    ):
        assert words in " ".join(front.split())
    decades = Counter(person["born"].year // 10 * 10 for person in people)
    assert dict(target.rows("MATCH (c:Customer) RETURN c.decade, count(*)")) == decades
    (entry,) = json.loads((tmp_path / "ledger.json").read_text())["contents"]
    stored = audit_database(source.driver, SUMS, target=target.driver, key=KEY)
    assert stored.singled_out_by_label == tuple(summary["singled_out_by_label"])
    assert (stored.verdict, stored.decided_by is None) == (summary["audit"]["verdict"], False)
    treatments = [[*each.values()][:3] for each in stored.manifest.to_json()["properties"]]
    assert treatments == [[*each.values()][:3] for each in entry["properties"]]

    own = "MATCH (:Customer {{id: $id}})-[:USES]->(d)-[:MADE_BY]->() RETURN {}"
    first = people[0]["id"]
    made_up = target.value(own.format("d.anonimos_id"), id=pseudonyms_of(KEY)(first))
    (found,) = run("lookup", made_up, "--job-file", "job.toml").json["nodes"]
    element_id = source.value(own.format("elementId(d)"), id=first)
    assert found == {"name": element_id, "pseudonym": made_up, "labels": ["Device"], "in_clone": True}

    erased = run("forget", first, "--job-file", "job.toml").json
    assert (erased["nodes"], erased["context_nodes"]) == (2, 1)
    assert made_up not in str(target.contents())
    assert forget(target.driver, [people[1]["id"]], key=KEY).context_nodes == 2
    assert target.rows("MATCH (d:Device) RETURN count(d), COUNT { (:Maker) }") == [(148, 1)]


@other_direction
def test_init_takes_no_contact_detail_for_a_key(source, tmp_path):
    load_payments(source, 40)
    assert "contact details: email" in installed("init", "job.toml", folder=tmp_path).out
    (job,) = tomllib.loads((tmp_path / "job.toml").read_text())["job"]
    assert (job["label-key"]["Customer"], job["pseudonymize"]) == ("id", True)
    assert ("sum(r.amount)" in job["query"], installed("run", "job.toml", folder=tmp_path).code) == (True, 0)


@other_direction
def test_advice_for_a_job_file_names_its_lines_and_agrees_with_the_run(source, target, tmp_path):
    load_payments(source, 100)
    suspects = 'sources-query = "MATCH (c:Customer {flagged: true})-[:PAID]->() RETURN c"'
    job = JOB.replace('["degree"]', f'["paths", "communities"]\n{suspects}').replace('"Merchant.category"', '"flagged"')
    (tmp_path / "job.toml").write_text(job + "audit = true")

    def run(*arguments):
        return installed(*arguments, "--json", folder=tmp_path, env={"ANONIMOS_KEY": KEY}).json

    advice = run("advise", "--job-file", "job.toml", "--max-exposure", "high")
    (summary,) = run("run", "job.toml", "--dry-run")["jobs"]
    assert advice["candidates"][0]["decided_by"] == summary["audit"]["decided_by"]
    assert (suspects in advice["job_file_lines"], advice["lines_to_add"]) == (True, [])


def test_a_derived_relationship_carries_a_column(source, target):
    load_payments(source, 80)
    more = ", min(p.at) AS since, count(*) AS times, max(p.amount) AS most, {times: count(*)} AS all"
    selection = Selection(query=QUERY + more, property="total", node_key="id")
    output = {"keep_relationship_properties": ["PAID.since"], "context_query": CONTEXT}
    summary = cloned(source, target, selection=selection, output=output, dry_run=False, pseudonymize=False)
    assert "Left out columns: times, most, all." in summary.read
    firsts = source.rows("MATCH (a)-[p:PAID]->(b) RETURN a.id, b.id, min(p.at)")
    assert sorted(target.rows("MATCH (a)-[p:PAID]->(b) RETURN a.id, b.id, p.since")) == sorted(firsts)
    assert verify_database(source.driver, selection, target=target.driver, key=KEY).verified
    source.rows("MATCH ()-[p:PAID]->() SET p.amount = 10 + rand()")
    for name, error in {
        "times": "'times' tracks the secret weight.*--allow PAID.times",
        "most": "computes the secret weight from what 'most' is made of",
        "all": "what no property can",
        "until": "return a column of that name",
    }.items():
        with pytest.raises(InputError, match=error):
            cloned(source, target, selection=selection, output={"keep_relationship_properties": [name]})


@one_direction
def test_a_new_key_is_named_and_the_record_knows_the_label(source, target):
    load_payments(source, 40)
    options = Options(pseudonymize=True, preserve="pagerank", top=5, among="Customer", stable=True)
    job, key = (source.driver, SUMS, options, Output(replace=True)), secrets.token_hex()
    publish(*job, target=target.driver, key=KEY)
    with pytest.raises(InputError, match="come from another key"):
        publish(*job, target=target.driver, key=key)
    summary = publish(*job[:3], Output(replace=True, overwrite=True), target=target.driver, key=key)
    assert ("come from another key" in str(summary), "keep-costs" in str(summary)) == (True, False)
    checked = verify_database(source.driver, SUMS, target=target.driver, key=key)
    assert (checked.verified, "top 5 nodes of :Customer" in checked.kept[0]) == (True, True)
    with pytest.raises(InputError, match="one of: Customer, Merchant"):
        cloned(source, target, among="Shop")


@one_direction
def test_a_small_group_gives_nobody_away_and_the_other_totals_hold(source, target):
    source.load(social(40, 3))
    source.rows("MATCH (n) SET n.team = CASE WHEN n.name = 39 THEN 'Board' ELSE ['Lab', 'Plant'][n.name % 2] END")
    selection = Selection(query=ALL, property="trust", node_key="name", group_property="team")
    publish(source.driver, selection, Options(preserve="totals", pseudonymize=True), target=target.driver, key=KEY)
    totals = "MATCH (a)-[r]->(b) WHERE a.team <> 'Board' AND b.team <> 'Board' RETURN a.team + b.team, sum(r.trust)"
    assert dict(target.rows(totals)) == pytest.approx(dict(source.rows(totals)), rel=0.01)
    assert "Board" not in str(target.contents())
    assert verify_database(source.driver, selection, target=target.driver, key=KEY).verified
