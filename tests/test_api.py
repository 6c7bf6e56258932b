"""The public names: their docstrings, their types, how they print, and DataFrames."""

import dataclasses
import doctest
import inspect
import subprocess
import sys
import typing

import pandas as pd
import polars as pl
import pytest

import neo4j_anonimos
from neo4j_anonimos import InputError, Layout, Options, advise, audit, verify
from tests.examples import PEOPLE
from tests.graphs import social, weighted, weights_of, write_csv
from tests.installed import installed
from tests.judge import assert_routes_kept
from tests.keys import SECRET
from tests.ungated import anonymize, anonymize_file

API = {name: getattr(neo4j_anonimos, name) for name in neo4j_anonimos.__all__}
FUNCTIONS = {name: each for name, each in API.items() if inspect.isfunction(each)}
ON_NEO4J = [name for name, each in FUNCTIONS.items() if "(driver" in each.__doc__ or '"job.toml"' in each.__doc__]


def run_example(name, **names):
    example = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, API | names, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True), name


def assert_as_declared(value, kind):
    """Every TypedDict within a result has its required keys, and no others."""
    if value is None:
        return
    if dataclasses.is_dataclass(kind):
        for name, each in typing.get_type_hints(kind).items():
            assert_as_declared(getattr(value, name), each)
    elif typing.is_typeddict(kind):
        declared = typing.get_type_hints(kind)
        assert (type(value), kind.__required_keys__ <= value.keys() <= declared.keys()) == (dict, True), kind
        for name, each in value.items():
            assert_as_declared(each, declared[name])
    elif typing.get_origin(kind) in (list, tuple, dict):
        is_table = isinstance(value, dict)
        for each in value.values() if is_table else value:
            assert_as_declared(each, typing.get_args(kind)[is_table])
    elif type(None) in typing.get_args(kind):
        assert_as_declared(value, typing.get_args(kind)[0])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_s_example_runs(name, tmp_path, monkeypatch):
    if name not in ON_NEO4J:
        monkeypatch.chdir(write_csv(tmp_path / "edges.csv", PEOPLE).parent)
        run_example(name)


def test_the_api_can_be_explored_without_pandas():
    script = (
        "import sys, typing; sys.modules['pandas'] = None; import neo4j_anonimos as api, polars as pl\n"
        "assert {*dir(api)} == {*api.__all__, '__version__'}\n"
        "hints = {name: typing.get_type_hints(getattr(api, name)) for name in api.__all__}\n"
        "print(len(hints['Summary']), api.anonymize(pl.DataFrame({'a': [1], 'b': [2], 'w': [3]})).graph.columns)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stdout == f"{len(dataclasses.fields(API['Summary']))} ['source', 'target', 'weight']\n", ran.stderr


@pytest.mark.long
def test_results_are_as_their_types_say_and_print_as_the_command_does(tmp_path):
    files = write_csv(tmp_path / "in.csv", social(40)), tmp_path / "out.csv"
    options = Options(pseudonymize=True, meaning="cost", hide_strongest=2, k_anonymity=2, mu=1, minimum=1, audit=True)
    summary = anonymize_file(*files, options, key=SECRET)
    assert_as_declared(summary, type(summary))
    flags = "--pseudonymize --meaning cost --hide-strongest 2 --k-anonymity 2 --mu 1 --min 1 --audit"
    for path in tmp_path.glob("out.csv*"):
        path.unlink()
    printed = installed("anonymize", *files, *flags.split(), env={"ANONIMOS_KEY": SECRET}).out
    assert printed.splitlines()[1:] == str(summary).splitlines()[1:]  # The first has the time.
    assert ("<iframe sandbox" in (page := summary.audit._repr_html_()), "What goes out" in page) == (True, True)
    for result in (
        anonymize_file(files[0], tmp_path / "other.csv", Options(model="reduced", sources=[0], dry_run=True)),
        advise(social(20), Options(preserve="degree", max_exposure="high")),
    ):
        assert_as_declared(result, type(result))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_a_data_frame_comes_back_as_its_file_would(kind, tmp_path):
    graph = social(30)
    payers, payees, amounts = zip(*weights_of(graph), strict=True)
    notes = [None if payer % 2 else "even" for payer in payers]
    frame = kind({"note": notes, "payer": [*payers], "payee": [*payees], "paid": [*amounts]})
    layout, options = Layout(source_column="payer", target_column="payee", keep_columns=["note"]), Options(stable=True)
    columns = {"weight": "paid", "layout": layout}
    made = anonymize(frame, options, key=SECRET, **columns)
    assert (type(made.graph), [*made.graph.columns]) == (kind, ["source", "target", "weight", "note"])
    edges = [*zip(*(made.graph[name] for name in ("source", "target", "weight")), strict=True)]
    assert_routes_kept(graph, weighted(edges))
    anonymize_file(write_csv(tmp_path / "in.csv", graph), tmp_path / "out.csv", key=SECRET)
    assert pl.read_csv(tmp_path / "out.csv").rows() == edges
    assert verify(frame, made.graph, **columns).verified
    assert not verify(frame, made.graph, Options(preserve="nearest"), **columns).verified
    assert audit(frame, made.graph, **columns).verdict != "low"
    assert advise(frame, Options(preserve="degree", max_exposure="high"), **columns).recommended == "--preserve degree"
    assert anonymize(frame, options, earlier=made, **columns).summary.changes == {"added": 0, "removed": 0, "moved": 0}


def test_an_untidy_pandas_frame():
    frame = pd.DataFrame({"from": ["a", 7, "c"], "to": pd.Categorical(["b", "a", "a"]), "cost": [1.5, 2, float("nan")]})
    with pytest.raises(InputError, match="The DataFrame: .*edge 3"):
        anonymize(frame)
    hidden = anonymize(frame, Options(pseudonymize=True), key=SECRET, layout=Layout(skip_unusable=True)).graph
    assert (len(hidden), {*hidden["source"]} & {"a", "7"}) == (2, set())
    with pytest.raises(InputError, match="not a list"):
        anonymize([("a", "b", 1)])
