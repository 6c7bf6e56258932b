"""Tables that are not plain edge lists, edges that are listed both ways, and the files beside an edge list."""

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Layout, Options, VerificationError, verify_file
from tests.files.test_reading import save
from tests.graphs import read_csv, social, weighted, write_csv
from tests.installed import installed
from tests.internals.views import edges_in
from tests.judge import assert_routes_kept
from tests.ungated import anonymize_file

MATRIX = [("x", "y", 1.5), ("y", "z", 2.0), ("z", "x", 7.0), ("z", "z", 1.0)]
REFUSED = {
    ",year,value,seller,buyer\n0,2019,8.5,AA,BB\n1,2019,2.5,CC,BB\n": "Its columns are: column 1, year, value, seller",
    "who,what,text\nAl,pen,Red\nBo,ink,It came out in 1990 at last\nCy,ink,It came out in 1991 at last\n": "no weights",
    "% asym dynamic\n1 2 1 100\n1 2 -1 200\n": "dynamic KONECT",
    "*Network a\n*Vertices 2\n*Arcs\n1 2 3\n*Network b\n*Vertices 2\n*Arcs\n2 1 3\n": "several networks",
    ",x,y,z\nx,0,1,2\ny,1,0\nz,1,1,0\n": "matrix, and the row of 'y'",
}
TEAMS = weighted([("Al", "Bo", 5), ("Bo", "Cy", 4), ("Al", "Cy", 6), ("Cy", "Di", 1), ("Di", "Zoë", 7)], nx.Graph)
LINES = [("Al", "red"), ("Bo", "red"), ("Cy", "red"), ("Di", "blue"), ("Zoë", "blue")]


@pytest.mark.parametrize(
    "text",
    [
        ",x,y,z\nx,0,1.5,0\ny,0.0,0,2\nz,7,,1\n",
        '"x" "y" "z"\n"x" 0 1.5 0\n"y" 0 NA 2\n"z" 7 0 1',
        ", X, Y, Z,\nx, 0.0E+00, 1.5, 0,\ny, 0, 0, 2,\nz, 7, 0, 1,\n",
        "id;x;y;z\nx;0;1,5;0\ny;0;0;2\nz;7;0;1\n",
    ],
)
def test_a_matrix_is_read(tmp_path, text):
    assert edges_in(save(tmp_path, text)) == MATRIX


@pytest.mark.parametrize(("text", "says"), REFUSED.items())
def test_a_refusal_names_the_real_cause(tmp_path, text, says):
    with pytest.raises(InputError, match=says):
        edges_in(save(tmp_path, text))


def test_two_kinds_of_node(tmp_path):
    files = save(tmp_path, "userId,movieId,rating\n1,2,4.0\n2,1,3.5\n1,3,2.5\n"), tmp_path / "out.csv"
    merged = installed("anonymize", *files, "--source-column", "userId", "--target-column", "movieId", "--json")
    assert (merged.code, "Give --bipartite" in merged.err) == (2, True)
    assert (
        installed("anonymize", *files, "--source-column", 1, "--target-column", 2, "--bipartite", "--strict").code == 0
    )
    assert files[1].read_text().splitlines()[1].startswith("userId:1,movieId:2,")


@pytest.mark.long
def test_edges_that_are_listed_both_ways(tmp_path):
    ties = social(30, 3, directed=False)
    files = write_csv(tmp_path / "in.csv", ties.to_directed()), tmp_path / "out.csv"
    job, key = (*files, "--reciprocal"), {"ANONIMOS_KEY": "k"}
    for _ in range(2):
        ran = installed("anonymize", *job, "--strict", "--stable", "--json", env=key)
    assert (ran.json["changes"], installed("verify", *job).code) == ({"added": 0, "removed": 0, "moved": 0}, 0)
    for kind in (nx.Graph, nx.DiGraph):
        assert_routes_kept(*(kind(nx.DiGraph(read_csv(each))) for each in files))
    files[1].write_text(files[1].read_text().rpartition(",")[0] + ",0.123\n")
    with pytest.raises(VerificationError, match="another weight than their other half"):
        verify_file(*files, layout=Layout(reciprocal=True))
    with pytest.raises(InputError, match="no other half"):
        anonymize_file(write_csv(files[0], ties), files[1], layout=Layout(reciprocal=True))


@pytest.mark.parametrize(
    ("header", "line", "encoding"),
    [
        ("node,community", "{},{}\n   ", "utf-8"),
        ("node,community,remarks", "{},{},checked", "utf-8"),
        ("Our teams\n\nnode;community;", "{};{};", "cp1252"),
        (",name,size,community", "0,{},3,{}", "utf-16"),
        ("community,node", "{1},{0}", "utf-8"),
        ("", '"{}"\t {}', "utf-8-sig"),
    ],
)
def test_a_partition_as_people_save_it(tmp_path, header, line, encoding):
    (side := tmp_path / "teams.csv").write_text("\n".join([header, *(line.format(*each) for each in LINES)]), encoding)
    options = Options(preserve="communities", communities_file=side)
    anonymize_file(write_csv(tmp_path / "in.csv", TEAMS), tmp_path / "out.graphml", options)
    found = nx.utils.groups(dict(nx.read_graphml(tmp_path / "out.graphml").nodes(data="community")))
    assert sorted(map(sorted, found.values())) == [["Al", "Bo", "Cy"], ["Di", "Zoë"]]


def test_a_typo_that_leaves_a_node_alone(tmp_path):
    side = save(tmp_path, "\n".join(map(",".join, [("Al", "RED"), *LINES[1:]])), "teams.csv")
    with pytest.raises(InputError, match=r"first: Al\).* typo"):
        anonymize_file(
            write_csv(tmp_path / "in.csv", TEAMS),
            tmp_path / "out.csv",
            Options(preserve="communities", communities_file=side),
        )


def test_three_edges_that_look_like_a_matrix_with_a_header(tmp_path):
    assert len(edges_in(save(tmp_path, "1,2,3\n1,3,4\n2,3,5\n3,1,2\n"))) == 4
