"""Files as people save them."""

import csv
import gzip

import networkx as nx
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos import InputError, Layout, Options, verify_file
from tests.graphs import read_csv, social, weights_of, write_csv
from tests.internals.views import edges_in
from tests.ungated import anonymize, anonymize_file

ROWS = "007,Nan,1.5\nNan,Zoë,2.25\n007,Zoë,9\nZoë,1e5,1200\n1e5,007,0.5\n"
CLEAN = "source,target,weight\n" + ROWS
EDGES = sorted((a, b, float(w)) for a, b, w in csv.reader(ROWS.splitlines()))
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
QUOTED = "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines())


def with_header(header):
    return f"{header}\n{ROWS}"


VARIANTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "quoted crlf": QUOTED.replace("\n", "\r\n"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas, no header": EUROPEAN.partition("\n")[2],
    "thousands": EUROPEAN.replace("1200", "1.200,0"),
    "quoted decimal commas": QUOTED.replace(".", ","),
    "excel's sep line": "sep=;\n" + EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "    ").replace("\n", " \n  "),
    "padded": CLEAN.replace(",", ", "),
    "padded quotes": QUOTED.replace(",", ", "),
    "title": 'Trust, as of 2024\n\n# a "comment\n% another, 1, 2\n' + CLEAN,
    "padded title": "Trust,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("Zoë,1e5", "source,target,weight\nZoë,1e5"),
    "closing comment": CLEAN + "# 5 edges\n",
    "no header": ROWS,
    "title, no header": "My graph\n" + ROWS,
    "snap": "# Nodes: 4 Edges: 5\n# FromNodeId\tToNodeId\tWeight\n" + ROWS.replace(",", "\t"),
    "konect": "% asym posweighted\n% 5 4 4\n" + ROWS.replace(",", " "),
    "upper case": with_header("SOURCE,Target,WEIGHT"),
    "from and to": with_header("from,to,trust"),
    "src and dst": with_header("src,dst,messages"),
    "neo4j import": with_header(":START_ID(Person),:END_ID(Person),trust:double"),
    "neo4j browser": with_header("a.name,b.name,r.trust"),
    "reordered": "weight,to,from\n" + "".join(f"{w},{b},{a}\n" for a, b, w in EDGES),
    "gephi": "Source,Target,Type,Id,Label,Weight\n" + "".join(f"{a},{b},Directed,1,,{w}\n" for a, b, w in EDGES),
    "apoc": '"_id","_labels","_start","_end","_type","trust"\n"0",":Person",,,,\n'
    + "".join(f',,"{a}","{b}","TRUSTS","{w}"\n' for a, b, w in EDGES),
}


def save(folder, content, name="in.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_every_form_gives_the_clean_files_release(tmp_path, content):
    assert edges_in(save(tmp_path, content)) == EDGES
    anonymize_file(tmp_path / "in.csv", tmp_path / "a.csv", Options(solver="fast"), key="k")
    anonymize_file(save(tmp_path, CLEAN), tmp_path / "b.csv", Options(solver="fast"), key="k")
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


@pytest.mark.parametrize(
    ("content", "says", "layout", "first"),
    [
        ('source,target,weight\na,b,"1,234"\n', "line 2.*--decimal", {"decimal": "comma"}, ("a", "b", 1.234)),
        ("a;b;1,234\nb;c;5\n", "--decimal", {"decimal": "point"}, ("a", "b", 1234)),
        ("a;b;1.234\nb;c;5\n", "--decimal", {"decimal": "comma"}, ("a", "b", 1234)),
        ("a,b,1,5\nb,c,2,5\n", "--weight-column", {"weight_column": "3"}, ("a", "b", 1)),
        ("from,to,cost,rating\na,b,1,2\n", "--weight-column", {"weight_column": "Rating"}, ("a", "b", 2)),
        ("p,q,r,cost\na,b,1,2\n", "--source-column", {"source_column": "q", "target_column": "p"}, ("b", "a", 2)),
        ("a,b,NA\nb,c,2\n", "Line 1.*--header", {"header": "yes"}, ("b", "c", 2)),
    ],
)  # fmt: skip
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, content, says, layout, first):
    with pytest.raises(InputError, match=says):
        edges_in(save(tmp_path, content))
    assert edges_in(tmp_path / "in.csv", **layout)[0] == first


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "empty"),
        ("source,target,weight\n", "no edges"),
        ("source,target\na,b\n", "needs a source, a target and a weight"),
        (CLEAN + "a,b,\n", "line 7 is missing"),
        (CLEAN + "a,b\n", "line 7 is missing"),
        (CLEAN + "a,b,77x\n", "line 7 is not a number"),
        (CLEAN + "a,b,7,7\n", "Line 7 has 4 fields"),
        (CLEAN + ",b,77\n", "line 7 lacks a source"),
        (CLEAN + '"a,b,77\nc,d,1\n', "Line 7 has a stray or unclosed quote"),
        (CLEAN + "a,b,-77\n", r"a weight < 0 \(first: a -> b\)"),
        (CLEAN + "a,b,NaN\n", "NaN or infinite"),
        (CLEAN + "a" * 20_000 + ",b,77\n", "limit of 10,000"),
        (EUROPEAN + "a;b;7.7\n", "decimal comma"),
        (b"PK\x03\x04rest", "workbook"),
        (b"PAR1\0\0broken", "damaged"),
        (gzip.compress(CLEAN.encode())[:-9], "cut-off gzip"),
        (gzip.compress(b"a,b,1\n" * 12_000_000, 6), "more than the limit"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "entities"),
        ("<graphml><graph>", "not well-formed"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_files_are_refused_without_showing_a_weight(tmp_path, content, says):
    with pytest.raises(InputError, match=says) as caught:
        anonymize_file(save(tmp_path, content), tmp_path / "out.csv")
    assert "77" not in str(caught.value).replace(str(tmp_path), "")
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_hashtags_and_inch_marks_are_names(tmp_path):
    content = '#neo4j,#graphs,3\n5" disk,#neo4j,1\n#graphs,3" disk,2\n'
    assert edges_in(save(tmp_path, content)) == [
        ("#graphs", '3" disk', 2),
        ("#neo4j", "#graphs", 3),
        ('5" disk', "#neo4j", 1),
    ]


NAMES = st.text(st.sampled_from("aZë007 ,;\t\"'=+-@#%<&\n\r.东"), min_size=1, max_size=5).filter(str.strip)


@settings(max_examples=120)
@given(
    pairs=st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=5),
    suffix=st.sampled_from(["csv", "csv.gz", "parquet", "graphml"]),
)
@pytest.mark.long
def test_any_name_survives_any_format(tmp_path_factory, pairs, suffix):
    folder = tmp_path_factory.mktemp("names")
    pl.DataFrame([(a, b, 1.5) for a, b in pairs], ["source", "target", "weight"], orient="row").write_parquet(
        folder / "in"
    )
    anonymize_file(folder / "in", folder / f"out.{suffix}", Options(solver="fast"))
    assert [edge[:2] for edge in edges_in(folder / f"out.{suffix}", spaces="keep")] == sorted(pairs)
    assert verify_file(folder / "in", folder / f"out.{suffix}").verified


def test_formulas_stay_text(tmp_path):
    anonymize_file(
        save(tmp_path, "source,target,weight,=note\n=1+1,-5,1,@x\n@a,+b,2,\n"),
        tmp_path / "out.csv",
        None,
        Layout(keep_columns="=note"),
    )
    rows = [row[:2] + row[3:] for row in csv.reader((tmp_path / "out.csv").read_text().splitlines())]
    assert rows == [["source", "target", "'=note"], ["'=1+1", "-5", "'@x"], ["'@a", "'+b", ""]]


def test_graphml_from_and_to_networkx(tmp_path):
    graph = nx.les_miserables_graph()
    graph["Valjean"]["Javert"]["weight"] = 17.5
    graph.add_node("Nobody", secret="s3")
    nx.write_graphml(graph, tmp_path / "in.graphml")
    anonymize_file(tmp_path / "in.graphml", tmp_path / "out.graphml", key="k")
    release = nx.read_graphml(tmp_path / "out.graphml")
    assert set(release) == set(graph)
    assert not release.is_directed()
    assert dict(nx.all_pairs_dijkstra_path(release)) == dict(
        nx.all_pairs_dijkstra_path(anonymize(graph, key="k").graph)
    )
    assert "s3" not in (tmp_path / "out.graphml").read_text()


def test_parquet_keeps_types_and_drops_unnamed_columns(tmp_path):
    frame = pl.DataFrame({"src": [10, 2], "dst": [2, 3], "weight": [4, 5], "road": [True, False], "note": ["x", "y"]})
    frame.write_parquet(tmp_path / "in.parquet")
    summary = anonymize_file(tmp_path / "in.parquet", tmp_path / "out.parquet", None, Layout(keep_columns=["road"]))
    assert pl.read_parquet(tmp_path / "out.parquet").drop("weight").to_dicts() == [
        {"source": 10, "target": 2, "road": True},
        {"source": 2, "target": 3, "road": False},
    ]
    assert summary.written["left_out"] == ["note"]


@pytest.mark.parametrize(
    "tracker", [lambda w: 2 * w, lambda w: -(w**3), lambda w: f"{w} stars", lambda w: "high" if w > 2 else "low"]
)
def test_a_column_that_tracks_the_weight_is_refused(tmp_path, tracker):
    rows = [f"{u},{v},{w},{tracker(w)},{(u * 7 + v) % 11}\n" for u, v, w in weights_of(social(20, whole=True))]
    files = (
        save(tmp_path, "source,target,weight,stars,year\n" + "".join(rows)),
        tmp_path / "out.csv",
        Options(sources="0"),
    )
    with pytest.raises(InputError, match="'stars' tracks"):
        anonymize_file(*files, Layout(keep_columns="stars"))
    assert anonymize_file(*files, Layout(keep_columns="year")).verified
    assert anonymize_file(*files, Layout(keep_columns="stars", force=True)).verified


def test_the_input_is_never_overwritten(tmp_path):
    original = save(tmp_path, CLEAN)
    (tmp_path / "link.csv").symlink_to(original)
    (tmp_path / "hard.csv").hardlink_to(original)
    for name, options in [
        ("in.csv", None),
        ("link.csv", None),
        ("hard.csv", None),
        ("out.csv", Options(report=original)),
    ]:
        with pytest.raises(InputError, match="another file of this job"):
            anonymize_file(original, tmp_path / name, options)
    assert original.read_text() == CLEAN


def test_a_failed_write_leaves_the_old_release(tmp_path):
    old = save(tmp_path, "old", "out.graphml")
    with pytest.raises(InputError, match="control character"):
        anonymize_file(save(tmp_path, "a\x07,b,1\n"), old)
    assert (old.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)


def test_a_file_and_a_graph_get_the_same_release(tmp_path):
    graph = social(30)
    anonymize_file(write_csv(tmp_path / "in.csv", graph), tmp_path / "out.csv", key="k")
    expected = [(str(u), str(v), w) for u, v, w in weights_of(anonymize(graph, key="k").graph)]
    assert sorted(weights_of(read_csv(tmp_path / "out.csv"))) == sorted(expected)
