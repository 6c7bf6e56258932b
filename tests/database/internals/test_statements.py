"""Statements of ours whose effect no job on these servers would show."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from neo4j_anonimos import DatabaseError, InputError
from neo4j_anonimos.ends.database.clone.target import check_can_hold_vector
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.in_place.update import set_statement
from neo4j_anonimos.ends.database.reading.property_values import size_cypher
from neo4j_anonimos.support.cypher_text import quoted
from tests.database.servers import one_direction
from tests.graphs import social


def test_a_target_that_cannot_store_a_vector_is_refused_by_the_propertys_name(source):
    """Community edition stores none, so no job can bring one this far here."""
    with pytest.raises(InputError, match="'embedding' holds a VECTOR"):
        check_can_hold_vector(Database(source.driver, None), "embedding")
    assert source.contents() == {}
    if source.server.version.startswith("2026"):
        size = f"WITH {{v: vector(range(1, 1000), 1000, FLOAT32)}} AS n RETURN {size_cypher('n')}"
        assert source.value(size, keys=["v"]) == 8000


def test_the_write_seeks_by_id(source):
    source.load(social(30))
    statement = "EXPLAIN " + set_statement("trust_anon")
    plan = str(
        source.driver.execute_query(
            statement, ids=["x"], types=["T"], kinds=[0], tails=["y"], heads=["z"], weights=[1.0]
        ).summary.plan
    )
    assert "RelationshipByElementIdSeek" in plan
    assert "Scan" not in plan


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    parts=st.lists(st.sampled_from(["`", "\\", "u0060", "u005C", "$", " ", "a", "'", "\n", "}", "//", "é"]), min_size=1)
)
def test_quoted_names_round_trip(servers, version, parts):
    name = "".join(parts)
    assert servers[version].value(f"RETURN {{{quoted(name)}: 1}}") == {name: 1}


@one_direction
def test_an_error_that_would_come_again_does_not_say_run_again(source):
    with pytest.raises(DatabaseError, match="ArithmeticError") as caught:
        Database(source.driver, None).rows("UNWIND [0] AS zero RETURN 1 / zero")
    assert "again" not in str(caught.value)
