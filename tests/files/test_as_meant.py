"""A table is read as meant, or the job stops and says which flag settles it."""

import io
import shlex
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from neo4j_anonimos import InputError, Layout, Options, verify, verify_file
from tests.files.test_reading import save
from tests.graphs import read_csv, social, write_csv
from tests.internals.views import edges_in
from tests.judge import assert_routes_kept
from tests.ungated import anonymize, anonymize_file

FAST = Options(solver="fast")
HEADER = "source,target,weight\n"
ROWS = "Ann,Bo,1.5\nBo,Cy,2\nAnn,Cy,9\n"
EDGES = [("Ann", "Bo", 1.5), ("Ann", "Cy", 9), ("Bo", "Cy", 2)]
NUMBERED = [("1", "2", 5), ("2", "3", 7), ("3", "1", 4)]
KEEP = {"spaces": "keep"}


def workbook(*sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def refusal(read, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        read(*arguments, **keywords)
    return str(caught.value)


def flags_in(message):
    words = shlex.split(message.rpartition("give: ")[2])
    return {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


READ = {
    "u, v and w": ("u,v,w\n1,2,5\n2,3,7\n3,1,4\n", NUMBERED),
    "characters": ("Character1,Character2,Scenes\n" + ROWS, EDGES),
    "numbered stations": ("from_station,to_station,trips\n1,2,5\n2,3,7\n3,1,4\n", NUMBERED),
    "plain": ("1 2 5\n2 3 7\n3 1 4\n", NUMBERED),
    "plain, from 0": ("0,1,2\n1,0,5\n", [("0", "1", 2), ("1", "0", 5)]),
    "a header from groupby": ("source,target,0\n" + ROWS, EDGES),
    "an index from pandas": (",who,whom,calls\n0,Ann,Bo,1.5\n1,Bo,Cy,2\n2,Ann,Cy,9\n", EDGES),
    "days as sources": (HEADER + "2026-03-01,Ann,4\n", [("2026-03-01", "Ann", 4)]),
    "semicolons in every name": (HEADER + "a;b;c,d;e;f,1\n" * 2, [("a;b;c", "d;e;f", 1)] * 2),
    "stray spaces": (HEADER + ROWS.replace("Bo,Cy", " Bo ,Cy"), EDGES),
    "a workbook": (workbook([["Trust"], [], ["source", "target", "weight"], *EDGES]), EDGES),
    "every digit of a workbook": (
        workbook([[1, 2, 0.1234567890123], [2, 1, 1e-12]]),
        [("1", "2", 0.1234567890123), ("2", "1", 1e-12)],
    ),
    "hashtags to people": (HEADER + "#a,Ann,1\n#b,Ann,2\n", [("#a", "Ann", 1), ("#b", "Ann", 2)]),
}


@pytest.mark.parametrize(("content", "edges"), READ.values(), ids=READ)
def test_an_ordinary_file_is_read(tmp_path, content, edges):
    assert edges_in(save(tmp_path, content)) == edges


@pytest.mark.parametrize("amount", ["$120", "120", "120.5", '"1,120.50 €"'])
@pytest.mark.parametrize("header", ["customer,amount,merchant\n", ""])
def test_amounts_in_the_middle_are_never_names(tmp_path, header, amount):
    path = save(tmp_path, f"{header}Ann,{amount},7\nBo,{amount},8\n")
    message = refusal(anonymize_file, path, tmp_path / "out.csv").replace(str(tmp_path), "")
    assert ("could be the secret weights" in message, "120" in message) == (True, False)
    if header:
        assert [edge[:2] for edge in edges_in(path, **flags_in(message))] == [("Ann", "7"), ("Bo", "8")]


def test_ratings_between_ids_are_never_names(tmp_path):
    path = save(tmp_path, "".join(f"{user} {user % 5 + 1} {user % 40}\n" for user in range(200)))
    assert "could be the secret weights" in refusal(edges_in, path)


def test_contacts_with_no_header(tmp_path):
    path = save(
        tmp_path, "140 1157 1232 MED ADM\n160 1157 1191 MED MED\n500 1191 1157 MED MED\n520 1157 1191 MED MED\n"
    )
    assert "--combine count" in refusal(edges_in, path)
    flags = flags_in(refusal(edges_in, path, combine="count"))
    assert edges_in(path, combine="count", **flags) == [("1157", "1191", 2), ("1157", "1232", 1), ("1191", "1157", 1)]


STOPPED = {
    "unix time": ("1 2 1082040961\n1 2 1082155839\n", "--combine count", {"combine": "count"}, ("1", "2", 2)),
    "two kinds": ("user,item,rating\n1,1,5\n", "--bipartite", {"bipartite": True}, ("user:1", "item:1", 5)),
    "NA as a name": (HEADER + "AO,NA,77\n", "'NA' means that one is missing.*--spaces keep", KEEP, ("AO", "NA", 77)),
    "NA as a gap": (HEADER + "A,NA,77\nB,C,1\n", "--skip-unusable", {"skip_unusable": True}, ("B", "C", 1)),
    "an exponent": (HEADER + "1e+05,2,77\n2,100000,1\n", "one number.*--spaces keep", KEEP, ("1e+05", "2", 77)),
    "a float": (HEADER + "1002,2,77\n2,1002.0,1\n", "one number.*--spaces keep", KEEP, ("1002", "2", 77)),
    "a comment or an edge": (HEADER + "A,B,1\n#A,C,77\n", "line 3 .*comment.*--spaces keep", KEEP, ("#A", "C", 77)),
    "a header or an edge": ("who,whom,0\nA,B,77\n", "Line 1 .*--header", {"header": "yes"}, ("A", "B", 77)),
    "totals": (HEADER + ROWS + "Total,,77\n", "line 5 .*row of totals", {"skip_unusable": True}, EDGES[0]),
    "units": (HEADER + ",,km\n" + ROWS, "line 2 .*row of units", {"skip_unusable": True}, EDGES[0]),
    "units for all": (HEADER + "id,id,km\n" + ROWS, "line 2 .*row of units", {"skip_unusable": True}, EDGES[0]),
}


@pytest.mark.parametrize(("content", "says", "layout", "first"), STOPPED.values(), ids=STOPPED)
def test_two_readings_stop_the_job(tmp_path, content, says, layout, first):
    with pytest.raises(InputError, match=says) as caught:
        anonymize_file(save(tmp_path, content), tmp_path / "out.csv")
    assert "77" not in str(caught.value).replace(str(tmp_path), "")
    assert edges_in(tmp_path / "in.csv", **layout)[0] == first


def test_a_matrix_of_people_by_films_is_named(tmp_path):
    path = save(tmp_path, "person,Up,Heat,Jaws\nAnn,5,0,3\nBo,0,2,1\n")
    assert "If it is a matrix" in refusal(edges_in, path, bipartite=True)


def test_workbooks_that_are_not_read(tmp_path):
    assert "several sheets" in refusal(edges_in, save(tmp_path, workbook(EDGES, EDGES)))
    with zipfile.ZipFile(tmp_path / "huge.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", bytes(65 * 2**20))
    assert "more than the limit" in refusal(edges_in, tmp_path / "huge.xlsx")


def test_a_list_of_people_in_a_workbook(tmp_path):
    people = save(tmp_path, workbook([["ticket", "name"], [17, " Cy "]]), "people.xlsx")
    summary = anonymize_file(save(tmp_path, HEADER + ROWS), tmp_path / "out.csv", Options(sources_file=people))
    assert summary.sources == ("Cy",)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("Łukasz Paweł", "Windows-1250"), ("Пётр Иван", "Windows-1251"), ("Muñoz Søren", "Windows-1252")],
)
def test_the_summary_names_the_code_page(tmp_path, names, encoding):
    path = save(tmp_path, (names.replace(" ", ",") + ",1\n").encode(encoding))
    assert any(encoding in line for line in anonymize_file(path, tmp_path / "out.csv", FAST).read)
    assert edges_in(path) == edges_in(path, encoding=encoding) == [(*names.split(), 1)]


def test_an_accent_that_comes_late(tmp_path):
    path = save(tmp_path, (HEADER + "a,b,1\n" * 40_000 + "b,Zoë,2\n").encode("cp1252"))
    assert edges_in(path)[-1] == ("b", "Zoë", 2)


def test_a_refund_in_full_leaves_no_relationship(tmp_path):
    path = save(tmp_path, HEADER + "a,b,0.10\na,b,0.20\na,b,-0.30\nb,c,1e-20\n")
    summary = anonymize_file(
        path, tmp_path / "out.csv", Options(meaning="strength"), Layout(combine="sum", skip_unusable=True)
    )
    assert [*read_csv(tmp_path / "out.csv").edges()] == [("b", "c")]
    assert "Skipped rows whose weight is not > 0: 1." in summary.read


def test_trips_with_no_end_are_skipped_and_counted(tmp_path):
    path = save(tmp_path, "from,to,note\nA,B,x\n,B,y\nA,,z\nA,B,\n")
    summary = anonymize_file(
        path, tmp_path / "out.csv", Options(meaning="strength"), Layout(combine="count", skip_unusable=True)
    )
    assert "Skipped rows with no source or no target: 2." in summary.read
    assert edges_in(path, combine="count", skip_unusable=True) == [("A", "B", 2)]


def test_both_halves_of_an_undirected_edge_get_one_weight(tmp_path):
    ties = social(12, 2, directed=False).to_directed()
    job = write_csv(tmp_path / "in.csv", ties), tmp_path / "out.csv", Options(undirected=True)
    anonymize_file(*job)
    release = nx.DiGraph(read_csv(job[1]))
    assert len(release.edges) == len(ties.edges)
    assert all(release[b][a]["weight"] == weight for a, b, weight in release.edges(data="weight"))
    assert_routes_kept(nx.Graph(read_csv(job[0])), nx.Graph(release))
    assert verify_file(*job).verified
    ties.remove_edge(*next(iter(ties.edges)))
    job = write_csv(job[0], ties), tmp_path / "most.csv", job[2]
    assert "--combine max" in refusal(anonymize_file, *job)
    assert anonymize_file(*job, Layout(combine="max")).verified


def test_the_labels_of_a_data_frame_are_labels():
    frame = pd.DataFrame([("A", "B", 31, 2), ("B", "C", 47, 5)])
    message = refusal(anonymize, frame)
    assert "Its columns are: 0, 1, 2, 3." in message
    for columns in (flags_in(message), {"source_column": 0, "target_column": 1, "weight_column": 2}):
        release = anonymize(frame, FAST, layout=Layout(**columns)).graph
        assert [*zip(release["source"], release["target"], strict=True)] == [("A", "B"), ("B", "C")]
    assert "no column '4'" in refusal(anonymize, frame, layout=Layout(weight_column=4))


def test_a_title_that_is_another_columns_number(tmp_path):
    path = save(tmp_path, "source,target,4,3\na,b,1,2\n")
    assert "Several columns" in refusal(edges_in, path, header="yes", weight_column="3")
    assert edges_in(path, header="yes", weight_column="column 3") == [("a", "b", 1)]


def test_the_ends_in_an_index():
    calls = pd.DataFrame({"caller": [*"aabc"], "callee": [*"bbca"], "minutes": [1, 2, 3, 4]})
    groups = calls.groupby(["caller", "callee"])
    for frame in (groups.sum(), groups.size()):
        release = anonymize(frame, FAST).graph
        assert [*zip(release["source"], release["target"], strict=True)] == [("a", "b"), ("b", "c"), ("c", "a")]


@pytest.mark.parametrize("targets", [np.int64([2, 3, 3]), np.float64([2, 3, 3]), np.float64([2, 3.5, 3]), [*"xyz"]])
def test_the_ends_keep_their_types(targets):
    frame = pd.DataFrame({"source": np.int32([1, 1, 2]), "target": targets, "weight": [1, 9, 2]})
    made = anonymize(frame, FAST)
    assert [*made.graph.dtypes][:2] == [*frame.dtypes][:2]
    assert len(frame.merge(made.graph, on=["source", "target"])) == 3
    assert made.summary.nodes == len({*frame["source"], *frame["target"]})
    for options in (FAST, Options(undirected=True)):
        assert verify(frame, anonymize(frame, options).graph, options).verified


def test_nan_is_no_node():
    frame = pl.DataFrame({"source": [1.0, float("nan")], "target": [2.0, 1.0], "weight": [1, 2]})
    assert "edge 2 lacks a source or a target" in refusal(anonymize, frame)


def test_broken_text_in_a_column_that_is_not_used():
    frame = pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [1], "note": pd.Series(["\ud83d"], dtype=object)})
    assert "Left out: note." in anonymize(frame, FAST).summary.read


def test_the_summary_says_what_a_networkx_graph_loses():
    graph = nx.Graph([("a", "b", {"weight": 1, "since": 2020})])
    graph.nodes["a"]["club"] = "x"
    assert "Left out: since, the nodes' club." in str(anonymize(graph, FAST))
