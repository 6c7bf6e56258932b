"""Parts of the work on Neo4j that need no server."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from neo4j.exceptions import Neo4jError

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.drivers import open_driver
from neo4j_anonimos.ends.database.connection.element_ids import ElementIds
from neo4j_anonimos.ends.database.records.seal import Seal, seal


@pytest.mark.parametrize(
    ("code", "message", "says"),
    [
        ("Transaction.TransactionHookFailed", "You have exceeded the logical size limit", "In Aura, that is the limit"),
        (
            "Statement.SyntaxError",
            "Graph access operations are not supported on composite databases.",
            "aliases points to",
        ),
    ],
)
def test_errors_of_servers_that_cannot_run_here_name_their_cause(code, message, says):
    error = Neo4jError._hydrate_neo4j(code=f"Neo.ClientError.{code}", message=message)
    with open_driver("bolt://127.0.0.1:1", None) as driver:  # It never connects.
        assert says in str(Database(driver, None).explain(error))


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


def test_a_seal_of_millions_holds_its_members_and_hardly_any_stranger():
    members, strangers = np.random.default_rng(0).integers(2**64, size=(2, 1_500_000), dtype=np.uint64)
    grown = Seal(seal(members))
    assert (grown.holds(members).all(), grown.holds(strangers).sum() < 30, grown.is_crowded) == (True, True, False)
    assert Seal(seal(members, bytes_each=1, probes=1)).is_crowded
