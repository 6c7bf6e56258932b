"""The options that a record holds."""

import json
from dataclasses import fields

import pytest

from neo4j_anonimos import Options
from neo4j_anonimos.pipeline.options import ANSWERS, FORM
from neo4j_anonimos.pipeline.record import RecordedOptions


def test_each_option_says_whether_it_is_recorded():
    assert {each.metadata["recorded"] for each in fields(Options)} == {"answers", "form", "no"}


def test_it_holds_only_the_recorded_options():
    recorded = RecordedOptions.of(Options(withhold=["Ann"], report="report.html", scheduler="tcp://there"))
    assert recorded == RecordedOptions(withheld=True)
    assert {*recorded.to_json()} <= {*ANSWERS, *FORM, "sources", "withheld"}


def test_it_comes_back_from_json_equal():
    options = Options(preserve=["paths", "degree"], top=3, undirected=True, withhold=["a"])
    recorded = RecordedOptions.of(options, ("b", "c"), (("b", "d"),))
    assert RecordedOptions.from_json(json.loads(json.dumps(recorded.to_json()))) == recorded
    assert (recorded.withheld, recorded.shows_direction) == (True, False)


@pytest.mark.parametrize("undirected", [False, True])
def test_releases_from_before_keep_direction_showed_it(undirected):
    assert RecordedOptions.from_json({"undirected": undirected, "sources": None}).shows_direction
