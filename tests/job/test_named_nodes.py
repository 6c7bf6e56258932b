"""Lists of nodes as people save them, and the names in them."""

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Layout, Options
from tests.graphs import read_csv, weighted, write_csv
from tests.installed import installed
from tests.judge import assert_pairs_kept
from tests.ungated import anonymize, anonymize_file

ROADS = weighted([(1, 2, 4), (2, 3, 1), (1, 3, 9), (3, 4, 2), (2, 4, 7), (4, 1, 3)])
PEOPLE = weighted([("Quill, Ada", "Ann", 1), ("Ann", "Zoë", 2), ("Zoë", "Bo Li", 3), ("Bo Li", "Ann", 4)])


def summary_of(tmp_path, graph, setting, text, encoding="utf-8", **more):
    (path := tmp_path / "list.csv").write_text(text, encoding)
    return anonymize(graph, Options(**{setting: path}, solver="fast", **more)).summary


def test_the_routes_of_trips_are_kept(tmp_path):
    files = write_csv(tmp_path / "roads.csv", ROADS), tmp_path / "out.csv"
    (trips := tmp_path / "trips.csv").write_text("trip_id,origin,destination\n3,1,4\n4,2,1\n")
    summary = installed("anonymize", *files, "--pairs-file", trips, "--strict", "--json").json
    assert summary["pairs"] == [["1", "4"], ["2", "1"]]
    assert "trips.csv lists 2 pairs, in 'origin' and 'destination'." in summary["read"]
    assert_pairs_kept(*(nx.DiGraph(read_csv(each)) for each in files), [("1", "4"), ("2", "1")])


@pytest.mark.parametrize(
    "text",
    [
        "1,4\n2,1",
        "1 4\n2\t1",
        "to;from\n4;1\n1;2",
        "To station,From station\n4,1\n1,2",
        "a,b\n1.0,4.0\n2.0,1.0",
        "T-3,1,4,soon\nT-4,2,1,later",
        ",a,b\n1,1,4\n2,2,1",
        "Trips of May\n\ncaller,callee,start,end\n1,4,09:00,09:05\n2,1,10:00,10:30",
        "sep=;\n# exported\n1;4\n2;1",
    ],
)
def test_pairs(tmp_path, text):
    assert summary_of(tmp_path, ROADS, "pairs_file", text, strict=True).pairs == (("1", "4"), ("2", "1"))


@pytest.mark.parametrize(
    ("graph", "setting", "text", "says"),
    [
        (ROADS, "pairs_file", "98,99\n1,4", "'98' is not on any"),
        (PEOPLE, "pairs_file", "Yan,Zed\nAnn,Zoë", "'Yan' is not on any.*If the first line"),
        (ROADS, "pairs_file", "3,1,4\n4,2,1", "unclear.*column 1, column 2, column 3"),
        (ROADS, "pairs_file", "trip,a,b\n3,1,4\n4,2,1", "unclear.*'trip', 'a', 'b'"),
        (ROADS, "pairs_file", "trip,origin,destination\n3,98,4", "'98' is not on any"),
        (ROADS, "withhold_file", "id,age\n77,3\n1,4", "unclear.*'id', 'age'"),
        (ROADS, "withhold_file", "id,age\n77,3", "unclear.*'id', 'age'"),
        (PEOPLE, "withhold_file", "Ann,Zoë", "unclear"),
        (PEOPLE, "sources_file", "name,asked\nAnn,May\n,June", "Line 3 .* lacks a name"),
        (PEOPLE, "sources_file", "name\n", "names no source"),
        (PEOPLE, "withhold_file", "name,referred_by\n,Ann\n,Zoë", "the column 'name' is empty"),
        (PEOPLE, "withhold_file", "node;name\n;Ann", "the column 'node' is empty"),
        (ROADS, "withhold_file", "customer_id,age\n,3", "the column 'customer_id' is empty"),
        (ROADS, "pairs_file", "trip,seats,from,to\n1,4,,", "the column 'from' is empty"),
    ],
)
def test_a_list_that_could_be_misread_is_refused(tmp_path, graph, setting, text, says):
    with pytest.raises(InputError, match=says):
        summary_of(tmp_path, graph, setting, text)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Quill, Ada\nZoë", "utf-8"),
        ('name\n"Quill, Ada"\nZoe\u0308', "utf-8-sig"),
        ('name,asked_on\r\n"Quill, Ada",2026-03-01\r\nZoë,2026-03-02\r\n', "cp1252"),
        ("Opt-outs\n\nticket;betroffene;am\n17;Quill, Ada;1.3.2026\n18; Zoë ;2.3.2026\n;;\n", "utf-16"),
        ('name,email,ticket_no\n"Quill, Ada",,\nZoë,,', "utf-8"),
        ("name\treferred_by\nQuill, Ada\tAnn\nZoë\tAnn", "utf-8"),
        ('2026-03-01|"Quill, Ada"\n2026-03-02|Zoë', "utf-8"),
    ],
)
def test_lists_of_people(tmp_path, text, encoding):
    assert summary_of(tmp_path, PEOPLE, "sources_file", text, encoding).sources == ("Quill, Ada", "Zoë")
    assert summary_of(tmp_path, PEOPLE, "withhold_file", text, encoding, strict=True).price["relationships"] == 3


@pytest.mark.parametrize(
    ("graph", "text", "says"),
    [
        (PEOPLE, "Ann Lee", "would withhold nobody"),
        (PEOPLE, 'Zoe,email\n"Quill, Ada",email', "Mend the name"),
        (PEOPLE, "Zoe\nQuill, Ada", "Mend the name"),
        (PEOPLE, "name,asked_on\nQuill, Ada,2026-03-01", "would withhold nobody"),
        (ROADS, "customer_id,age\n77,3\n78,4", "would withhold nobody"),
    ],
)
def test_a_list_that_misses_people_is_refused(tmp_path, graph, text, says):
    with pytest.raises(InputError, match=says):
        summary_of(tmp_path, graph, "withhold_file", text)


def test_an_empty_list_of_people_is_counted(tmp_path):
    summary = summary_of(tmp_path, PEOPLE, "withhold_file", "name,asked_on\n", strict=True)
    assert summary.read == ("list.csv lists 0 names.",)
    with pytest.raises(InputError, match="is empty"):
        summary_of(tmp_path, PEOPLE, "withhold_file", "")


@pytest.mark.parametrize(
    "text", ["1,1\n2,1\n3,2\n4,2", "team;id\n1;1\n1;2\n2;3\n2;4", "1.0 x\n2.0 x\n3.0 y\n4.0 y\n5 z"]
)
def test_communities(tmp_path, text):
    (path := tmp_path / "teams.csv").write_text(text)
    graph = anonymize(ROADS, Options(preserve="communities", communities_file=path, undirected=True)).graph
    assert sorted(map(sorted, nx.utils.groups(dict(graph.nodes(data="community"))).values())) == [[1, 2], [3, 4]]


@pytest.mark.parametrize("stored", [4, 4.0, "4", "4.0"])
@pytest.mark.parametrize("asked", [4, 4.0, "4", "4.0", " 4.00"])
def test_a_number_names_its_node_however_it_is_written(stored, asked):
    graph = nx.relabel_nodes(weighted([("x", "y", 1), ("y", "z", 2)]), {"x": stored})
    assert anonymize(graph, Options(sources=[asked], solver="fast")).summary.sources == (str(stored),)


def test_but_not_if_it_could_be_two():
    graph = weighted([("4", "y", 1), ("4.0", "y", 2)])
    assert anonymize(graph, Options(sources=["4.0"], solver="fast")).summary.sources == ("4.0",)
    with pytest.raises(InputError, match=r"could be 4 or 4\.0"):
        anonymize(graph, Options(withhold=["4.00"]))


def test_a_bare_name_in_a_file_with_two_kinds_of_node(tmp_path):
    (path := tmp_path / "in.csv").write_text("user,film,rating\n1,1,3\n2,1,4\n")
    layout = Layout(bipartite=True, source_column="user", target_column="film")
    assert anonymize_file(path, tmp_path / "out.csv", Options(sources=["2"]), layout).sources == ("user:2",)
    with pytest.raises(InputError, match="could be film:1 or user:1"):
        anonymize_file(path, tmp_path / "out.csv", Options(sources=["1"]), layout)
