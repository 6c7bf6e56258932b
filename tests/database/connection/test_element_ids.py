"""Element ids as numbers."""

from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import Selection
from neo4j_anonimos.ends.database.connection.element_ids import ElementIds
from neo4j_anonimos.ends.database.connection.reading import Reading
from tests.database.rewritten_ids import rewrite_ids
from tests.database.servers import ALL, JOB, NO_TARGET, one_direction, taking_turns
from tests.graphs import social
from tests.judge import assert_routes_kept
from tests.ungated import publish

ENDINGS = st.one_of(st.integers(-2, 2**64).map(str), st.sampled_from(["007", "+7", "7 ", "", "\u0667"]))
IDS = st.one_of(st.builds("{}{}".format, st.sampled_from(["4:ab-12:", "4:cd-34:", ""]), ENDINGS), st.text(max_size=4))


@given(st.lists(st.lists(IDS, max_size=8), max_size=4))
def test_ids_of_any_form_come_back_and_stay_apart(chunks):
    ids = ElementIds()
    numbers = [ids.numbers(chunk) for chunk in chunks]
    assert [ids.texts(each) for each in numbers] == chunks
    assert [ids.numbers(chunk).tolist() for chunk in chunks] == [each.tolist() for each in numbers]


def test_the_usual_form_needs_no_text_up_to_2_to_the_63():
    numbers = [0, 2**53 + 1, 2**63 - 1]
    assert ElementIds().numbers([f"4:ab:{each}" for each in numbers]).tolist() == numbers


@taking_turns(("form",), [("long",), ("odd",)])
def test_other_forms_of_id_on_a_real_server(source, target, cli, monkeypatch, form):
    rewrite_ids(monkeypatch, form)
    source.load(social(15, 2))
    assert len(source.value("MATCH ()-[r]->() RETURN elementId(r)").rpartition(":")[2]) >= 19
    assert cli("publish", *JOB, env=NO_TARGET).code == 0
    backwards = ("--query", f"{ALL} ORDER BY r.row DESC", *JOB[2:])
    assert cli("verify", *backwards, "--json", env=NO_TARGET).json["since_release"]["intact"]

    read, deleted = Reading.stream, []

    def deleting_the_first(reading, statement, *more):
        yield from read(reading, statement, *more)
        if ALL in statement and not deleted:
            deleted.append(source.rows("MATCH ()-[r:TRUSTS]->() WITH r LIMIT 1 DELETE r"))

    monkeypatch.setattr(Reading, "stream", deleting_the_first)
    assert (cli("publish", *JOB, "--keep-relationship-property", "row").code, len(deleted)) == (0, 1)
    rows = "MATCH (a)-[r:TRUSTS]->(b) RETURN a.name, b.name, r.row ORDER BY r.row"
    assert target.rows(rows) == source.rows(rows)


@one_direction
def test_under_the_parallel_runtime_each_row_comes_whole(source, monkeypatch):
    """Community edition accepts the option, and runs one thread."""
    source.load(social(15, 2))
    read, statements = Reading.stream, []
    monkeypatch.setattr(
        Reading, "stream", lambda reading, text, *more: statements.append(text) or read(reading, text, *more)
    )
    publish(source.driver, Selection(query=f"CYPHER runtime=parallel {ALL}", property="trust"))
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"))
    assert ["collect(" in each for each in statements if ALL in each] == [False]
