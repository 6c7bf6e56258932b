"""Whom a job on Neo4j protects, and what it calls them."""

import secrets

import pytest
from neo4j.time import Date

from neo4j_anonimos import InputError, Options, Output, Selection, forget, verify_database
from tests.database.servers import ALL, JOB, one_direction, other_direction
from tests.graphs import weighted
from tests.installed import installed
from tests.keys import pseudonyms_of
from tests.sheets import code_in
from tests.ungated import publish

KEY = secrets.token_hex()
pseudonym = pseudonyms_of(KEY)
RING = weighted([("ann", "bo", 1), ("bo", "cy", 2), ("cy", "di", 3), ("di", "ann", 4)])
SHOPPING = """
CREATE (bakery:Shop {name: 'Bakery'}), (cinema:Shop {name: 'Cinema'}), (trader:Shop:Person {name: 'Tom Trader'})
WITH * UNWIND [['Ann', bakery, 3], ['Bo', bakery, 4], ['Cy', cinema, 5], ['Di', trader, 6]] AS row
WITH row, row[1] AS shop CREATE (:Person {name: row[0]})-[:TRUSTS {trust: row[2]}]->(shop)
"""


def selection(**more):
    return Selection(**{"query": ALL, "property": "trust", "node_key": "name"} | more)


def strictly(**more):
    return Options(strict=True, solver="fast", **more)


def names_in(target):
    return {name for (name,) in target.rows("MATCH (n) WHERE n.name IS NOT NULL RETURN n.name")}


@pytest.mark.parametrize("version", ["5.26", "2026"])
@pytest.mark.parametrize(
    ("query", "word"),
    [
        ("MATCH (p:Minr) RETURN p", "the label Minr"),
        ("MATCH (p:Person) WHERE p.optedOutt RETURN p", "the property optedOutt"),
        ("MATCH (p)-[:OBJECTD]->() RETURN p", "the relationship type OBJECTD"),
    ],
)
def test_a_typo_in_a_withholding_query_is_a_warning(source, query, word):
    source.load(RING)
    with pytest.raises(InputError, match=f"names {word}, which the database does not know"):
        publish(source.driver, selection(withhold_query=query), strictly())


def test_people_with_no_selected_relationship_are_counted(source, tmp_path):
    source.load(RING)
    source.rows("CREATE (:Person {name: 'eve'})")
    publish(source.driver, selection(), Options(withhold=["ann"]))  # A first release in place has a warning.

    def read(options, **queries):
        return " ".join(publish(source.driver, selection(**queries), options).read)

    assert "returned nobody" in read(strictly(), withhold_query="MATCH (p:Person) WHERE p.name = 'x' RETURN p")
    assert "1 had no selected" in read(strictly(), withhold_query="MATCH (p {name: 'eve'}) RETURN p")
    assert "1 of the values" in read(strictly(), withhold_query="RETURN 'eve'")
    assert "1 had no selected" in read(strictly(withhold=["eve"]))
    with pytest.raises(InputError, match="'evi' is not on any"):
        read(strictly(withhold=["evi"]))
    (people := tmp_path / "people.csv").write_text("name,asked_on\neve,2026-03-01\nbo,2026-03-02\n")
    (pairs := tmp_path / "pairs.csv").write_text("eve,ann\nann,cy\n")
    job = *JOB, "--withhold-file", people, "--pairs-file", pairs
    summary = installed("publish", *job, "--json").json
    assert (summary["price"]["relationships"], summary["pairs"]) == (2, [["ann", "cy"]])
    assert "Left out 1 pair with an end that is on no selected relationship." in summary["read"]
    assert installed("verify", *job).code == 0


@other_direction
def test_a_bare_name_under_label_keys(source):
    source.rows(
        "CREATE (:P {name: 'perska'})-[:TRUSTS {trust: 1}]->(:P {name: '7'})-[:TRUSTS {trust: 2}]->(:F {id: 7})"
    )
    keys = {"node_key": None, "label_keys": {"P": "name", "F": "id"}}
    publish(source.driver, selection(**keys))  # A first release in place has a warning.
    for options, query in ((strictly(withhold=["perska"]), None), (strictly(), "RETURN 'perska'")):
        assert publish(source.driver, selection(**keys, withhold_query=query), options).price["relationships"] == 1
    with pytest.raises(InputError, match="could be F:7 or P:7"):
        publish(source.driver, selection(**keys), strictly(withhold=["7"]))


def test_a_date_in_a_key(source, target, tmp_path):
    source.rows(
        "CREATE (:Show {name: 'a', day: date('2026-03-01')})-[:TRUSTS {trust: 1}]->"
        "(:Show {name: 'a', day: date('2026-03-02')})"
    )
    for node_key, name in (("name,day", "a|2026-03-01"), ("day", "2026-03-01")):
        job = selection(node_key=node_key), Options(sources=[name], data_sheet=tmp_path / "sheet.md")
        runs = [publish(source.driver, *job, Output(replace=True), target=target.driver, key=KEY) for _ in range(2)]
        assert runs[1].written["unchanged"]
        assert target.rows("MATCH (a)-[:TRUSTS]->(b) RETURN a.day, b.day") == [(Date(2026, 3, 1), Date(2026, 3, 2))]
        assert verify_database(source.driver, *job, target=target.driver).verified
        assert len(target.rows(finding_the_source(tmp_path / "sheet.md"))) == 1
    publish(source.driver, *job, Output(to_files=tmp_path / "files"))
    assert verify_database(source.driver, *job, Output(to_files=tmp_path / "files")).verified


def finding_the_source(sheet):
    """The first clause of the sheet's code for routes, which needs no plugin."""
    code = next(block for block in code_in(sheet, "cypher") if "AND EXISTS" in block)
    return code[code.index("MATCH") : code.index("IS NOT NULL }") + len("IS NOT NULL }")] + " RETURN 1"


@one_direction
@pytest.mark.parametrize("was_hashed_as_stored", [False, True])
def test_pseudonyms_outlast_a_reload_of_the_ids_as_another_type(source, target, monkeypatch, was_hashed_as_stored):
    source.load(weighted([(1001.0, 1002.0, 1), (1002.0, 1007.0, 2)]))

    def refresh():
        options = strictly(pseudonymize=True)
        return publish(source.driver, selection(), options, Output(replace=True), target=target.driver, key=KEY)

    with monkeypatch.context() as patch:
        if was_hashed_as_stored:  # As up to version 0.3.
            patch.setattr("neo4j_anonimos.graph.pseudonyms.without_zero_fractions", str)
        refresh()
    assert (pseudonym(1007.0) in names_in(target)) == was_hashed_as_stored
    for function in ("toFloat", "toInteger", "toString"):
        source.rows(f"MATCH (n:Person) SET n.name = {function}(n.name)")
        assert refresh().written["unchanged"]
    assert verify_database(source.driver, selection(), target=target.driver, key=KEY).verified
    assert forget(target.driver, ["1007"], key=KEY).nodes == 1


@other_direction
def test_force_does_not_bring_the_real_names_back_unnoticed(source, target, cli):
    source.load(RING)
    env = {"ANONIMOS_KEY": KEY}
    assert "give --real-names LABEL" in cli("publish", *JOB, "--pseudonymize", "--keep-node-property=name", env=env).out
    ran = cli("publish", *JOB, "--replace", "--force", "--strict", "--max-removed", 1, env=env)
    assert (ran.code, "Real names would replace the pseudonyms" in ran.err) == (2, True)
    assert names_in(target) == {*map(pseudonym, RING)}


@pytest.mark.parametrize(
    ("keys", "prefixes", "version"),
    [
        ('node-key = "name"', ("", ""), "5.26"),
        ('label-key = { Person = "name", Shop = "name" }', ("Person:", "Shop:"), "2026"),
    ],
)
def test_shops_keep_their_names(source, target, tmp_path, cli, keys, prefixes):
    source.rows(SHOPPING)
    env, (person, shop), path = {"ANONIMOS_KEY": KEY, "OUT": "sheet"}, prefixes, tmp_path / "job.toml"
    job = (
        f'version = 2\nquery = "{ALL}"\nproperty = "trust"\n{keys}\npseudonymize = true\nreplace = true\n'
        'undirected = true\nsource = "Bakery"\ndata-sheet = "${OUT}.md"\nmax-removed = 1\n'
    )
    path.write_text(job)
    assert cli("run", path, env=env).code == 0
    path.write_text(job + 'real-names = ["Shop"]\n')
    assert "Real names would replace the pseudonyms of Shop" in cli("run", path, env=env).err
    ran = installed("run", path, "--overwrite", env=env)
    assert "Real names stay on 2 nodes of :Shop" in ran.out
    hidden = {pseudonym(person + name) for name in ("Ann", "Bo", "Cy", "Di", "Tom Trader")}
    assert names_in(target) == {"Bakery", "Cinema", *hidden}
    assert '"real_names": ["Shop"]' in target.record()["options"]
    assert len(target.rows(finding_the_source(tmp_path / "sheet.md"))) == 1
    target.rows("MATCH (n {name: 'Bakery'}) SET n:Suspect")
    ran = cli("run", path, env=env)
    assert ("the clone is unchanged" in ran.out, "Warning" in ran.err) == (True, False)
    assert [cli(verb, "--job-file", path, env=env).code for verb in ("verify", "audit")] == [0, 0]
    (asked := tmp_path / "asked.csv").write_text("asked_on;who\n2026-03-01;Ann\n2026-03-02;Cinema\n")
    found = cli("lookup", "--names-file", asked, "--job-file", path, "--json", env=env).json["nodes"]
    assert [(each["pseudonym"], each["in_clone"]) for each in found] == [
        (pseudonym(f"{person}Ann"), True),
        (f"{shop}Cinema", True),
    ]
    assert installed("forget", "--names-file", asked, "--job-file", path, env=env).code == 0
    assert names_in(target) == {"Bakery", *hidden} - {pseudonym(f"{person}Ann")}
    path.write_text(job)
    assert "has held the real names" in cli("run", path, env=env).err


@one_direction
def test_dates_as_parameters(source, cli, tmp_path):
    source.load(RING)
    source.rows("MATCH ()-[r]->() SET r.at = datetime('2026-11-18T00:00:00Z') + duration({days: r.trust})")
    query = "MATCH ()-[r]->() WHERE r.at >= $since RETURN r"
    job = "publish", "--query", query, *JOB[2:], "--dry-run", "--param"
    assert "give --param since:datetime=VALUE" in cli(*job, "since=2026-11-20T00:00:00Z").err
    assert installed(*job, "since:datetime=2026-11-20T00:00:00Z", "--json").json["relationships"] == 3
    (path := tmp_path / "job.toml").write_text(
        f'query = "{query}"\nproperty = "trust"\ndata-sheet = "${{OUT}}.md"\nparam.since = 2026-11-20T00:00:00Z'
    )
    said = cli("run", path, "--dry-run").out
    assert ("3 relationships" in said, "${OUT} in 'data-sheet' is plain text" in said) == (True, True)
