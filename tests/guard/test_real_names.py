"""Real names in copied values."""

import pytest

from neo4j_anonimos.guard.real_names import holds_a_name


@pytest.mark.parametrize(
    ("value", "name", "found"),
    [
        ("alice99@example.org", "Alice", True),
        (["x", "to ALICE"], "alice", True),
        ("2019, by 19", 19, True),
        ("user19", 19, True),
        (19, 19, True),
        ("a to b", "b", True),
        ("2019", 19, False),
        ("abc", "b", False),
        ([0.19, 19.0], 19, False),
        ("text", "", False),
    ],
)
def test_a_real_name_within_a_value(value, name, found):
    assert holds_a_name(value, [name]) == found


def test_a_name_within_a_longer_number():
    assert holds_a_name(["DE00471100"], [4711], in_numbers=True)
    assert not holds_a_name("2019", [9], in_numbers=True)
