"""Element ids as numbers."""

from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos.database.connection.element_ids import ElementIds

ENDINGS = st.one_of(st.integers(-2, 2**64).map(str), st.sampled_from(["007", "+7", "7 ", "", "\u0667"]))
IDS = st.one_of(st.builds("{}{}".format, st.sampled_from(["4:ab-12:", "4:cd-34:", ""]), ENDINGS), st.text(max_size=4))


@given(st.lists(st.lists(IDS, max_size=8), max_size=4))
def test_ids_of_any_form_come_back_and_stay_apart(chunks):
    ids = ElementIds()
    numbers = [ids.numbers(chunk) for chunk in chunks]
    assert [ids.texts(each) for each in numbers] == chunks
    assert [ids.numbers(chunk).tolist() for chunk in chunks] == [each.tolist() for each in numbers]


def test_the_usual_form_needs_no_text_even_above_2_to_the_53():
    assert ElementIds().numbers(["4:ab:0", f"4:ab:{2**53 + 1}"]).tolist() == [0, 2**53 + 1]
