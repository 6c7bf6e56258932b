import json
from dataclasses import fields

import pytest

from neo4j_anonimos import Options
from neo4j_anonimos.pipeline.recorded_options import ANSWERS, FORM, RecordedOptions


def test_it_has_each_recorded_option_with_its_default():
    about_nodes = {"sources", "pairs", "among", "withheld"}
    assert {each.name for each in fields(RecordedOptions)} == {*ANSWERS, *FORM, *about_nodes}
    assert RecordedOptions.of(Options()) == RecordedOptions()


def test_it_comes_back_from_json_equal():
    options = Options(preserve=["paths", "degree"], top=3, undirected=True, withhold=["a"])
    recorded = RecordedOptions.of(options, ("b", "c"), (("b", "d"),))
    assert RecordedOptions.from_json(json.loads(json.dumps(recorded.to_json()))) == recorded
    assert (recorded.withheld, recorded.shows_stored_direction) == (True, False)


@pytest.mark.parametrize("undirected", [False, True])
def test_releases_from_before_keep_direction_showed_it(undirected):
    assert RecordedOptions.from_json({"undirected": undirected, "sources": None}).shows_stored_direction
