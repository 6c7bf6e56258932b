"""Files that declare something, or invite a wrong guess. The verifier would not notice a misreading."""

import networkx as nx
import numpy as np
import polars as pl
import pytest
import scipy.io
import scipy.sparse

from neo4j_anonimos import InputError, Layout, Options, VerificationError, verify_file
from tests.files.test_reading import save
from tests.installed import installed
from tests.internals.views import edges_in
from tests.ungated import anonymize_file

FAST = Options(solver="fast")
NAMED = [("a", "b", 1), ("a", "c", 9), ("b", "c", 2)]
NUMBERED = [("1", "2", 1), ("1", "3", 9), ("2", "3", 2)]
WEIGHT = '<key id="w" for="edge" attr.name="weight" attr.type="double"/>'


def rows(form, edges=NAMED):
    return "".join(form.format(*edge, row=row + 1) + "\n" for row, edge in enumerate(edges))


XML_EDGES = rows('<edge source="{}" target="{}"><data key="w">{}</data></edge>')


def graphml(body=XML_EDGES, keys=WEIGHT, default="directed"):
    return f'<graphml>{keys}<graph edgedefault="{default}">{body}</graph></graphml>'


READ = {
    "gephi": ("Source,Target,Type,Weight\n" + rows("{},{},Undirected,{}"), NAMED, False),
    "cytoscape": ("source,target,directed,weight\n" + rows("{},{},FALSE,{}"), NAMED, False),
    "snap": ("# Undirected graph: x.txt\n" + rows("{}\t{}\t{}"), NAMED, False),
    "another type": ("source,target,type,weight\n" + rows("{},{},road,{}"), NAMED, True),
    "konect": ("% sym posweighted\n% 3 3 3\n" + rows("{} {} {}", NUMBERED), NUMBERED, False),
    "konect with times": ("% asym posweighted\n" + rows("{}\t{} {}  160000000{row} ", NUMBERED), NUMBERED, True),
    "konect, two kinds": (
        "% bip posweighted\n1 1 5\n1 2 3",
        [("left:1", "right:1", 5), ("left:1", "right:2", 3)],
        False,
    ),
    "size line": (
        "%%MatrixMarket matrix coordinate real general\n%made 1 2\n4 4 3\n" + rows("{} {} {}", NUMBERED),
        NUMBERED,
        True,
    ),
    "oblong": ("%%MatrixMarket matrix coordinate integer general\n1 2 1\n1 1 5\n", [("row:1", "column:1", 5)], True),
    "id spaces": (":START_ID(User),:END_ID(Film),weight\n1,1,5\n", [("User:1", "Film:1", 5)], True),
    "id spaces that do not meet": (":START_ID(User),:END_ID(Film),weight\nu,f,5\n", [("u", "f", 5)], True),
    "neo4j-admin": (":START_ID,:END_ID,weight:float,source,target\n" + rows("{},{},{},x,y"), NAMED, True),
    "apoc": ("_start,_end,weight,source\n" + rows("{},{},{},x"), NAMED, True),
    "a property called source": ("from,to,weight,source\n" + rows("{},{},{},x"), NAMED, True),
    "a property called start": ("from,to,weight,start\n" + rows("{},{},{},2020"), NAMED, True),
    "dates": ("caller,callee,start,end,weight\n" + rows("{},{},2020-01-0{row},2020-02-01,{}"), NAMED, True),
    "accents": ("Zoë,b,1\nc,Zoe\u0308,2\n", [("Zoë", "b", 1), ("c", "Zoë", 2)], True),
    "markdown in a cell": ("from,to,weight,note\n" + rows('{},{},{},"see\n```\nx\n```\n"'), NAMED, True),
    "hard spaces": ("a,b c,1\nb\xa0c,d,2\n", [("a", "b c", 1), ("b c", "d", 2)], True),
    "numbered pair": ("id1,id2,amount\n" + rows("{},{},{}", NUMBERED), NUMBERED, True),
    "browser": ("\ufeffsource,target,weight\n" + rows('"""{}""","""{}""",{}'), NAMED, True),
    "networkx": (rows("{} {} {{'note': 'x, }}', 'weight': np.float64({})}}"), NAMED, True),
    "r": ('"from" "to" "weight"\n' + rows('"{row}" "{}" "{}" {}'), NAMED, True),
    "r with no quotes": ("from\tto\tweight\n" + rows("{row}\t{}\t{}\t{}"), NAMED, True),
    "sentence as a title": ("Trips from Oslo to Rome\nwho,whom,km\nOld Town,Bay,3\n", [("Old Town", "Bay", 3)], True),
    "nested": (
        graphml('<node id="g"><graph edgedefault="directed"/></node>' + XML_EDGES, default="undirected"),
        NAMED,
        False,
    ),
    "undeclared key": (graphml(XML_EDGES.replace('"w"', '"weight"'), keys=""), NAMED, True),
    "shift-jis": (
        ('<?xml version="1.0" encoding="Shift_JIS"?>' + graphml(XML_EDGES.replace('"c"', '"東"'))).encode("shift_jis"),
        [(a, b.replace("c", "東"), w) for a, b, w in NAMED],
        True,
    ),
    "xml saved as utf-16": (('<?xml version="1.0" encoding="UTF-8"?>' + graphml()).encode("utf-16"), NAMED, True),
}


@pytest.mark.parametrize(("content", "edges", "directed"), READ.values(), ids=READ)
def test_what_a_file_declares_is_believed(tmp_path, content, edges, directed):
    assert edges_in(save(tmp_path, content)) == edges
    summary = anonymize_file(tmp_path / "in.csv", tmp_path / "out.csv", FAST)
    assert summary.directed == directed
    assert any(line.startswith("Directed" if directed else "Undirected") for line in summary.read)
    assert verify_file(tmp_path / "in.csv", tmp_path / "out.csv").verified


def test_files_that_scipy_and_networkx_write(tmp_path):
    graph = nx.les_miserables_graph()
    nx.write_edgelist(graph, tmp_path / "nx")
    assert edges_in(tmp_path / "nx") == sorted(graph.edges(data="weight"))
    matrix = scipy.sparse.coo_array(nx.to_numpy_array(graph))
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix, symmetry="symmetric")
    lower = np.tril(matrix.toarray())
    assert edges_in(tmp_path / "m.mtx") == sorted(
        (*sorted([str(a + 1), str(b + 1)]), lower[a, b]) for a, b in np.argwhere(lower)
    )
    assert not anonymize_file(tmp_path / "m.mtx", tmp_path / "out.csv", Options(dry_run=True)).directed


@pytest.mark.parametrize("kind", ["gexf", "gml", "pajek"])
def test_another_format_is_named(tmp_path, kind):
    getattr(nx, f"write_{kind}")(nx.Graph((a, b, {"weight": w}) for a, b, w in NAMED), tmp_path / "FILE")
    with pytest.raises(InputError, match=f"(?i)It is {kind}.* Gephi"):
        edges_in(tmp_path / "FILE")


ENDS = {"source_column": "1", "target_column": "2"}
ASKED = {
    "years": ("caller,callee,from,to,weight\n" + rows("{},{},201{row},2020,{}"), "Several", ENDS, NAMED),
    "years, and no other pair": ("p,q,from,to,weight\n" + rows("{},{},201{row},2020,{}"), "times", ENDS, NAMED),
    "amounts in the middle": (
        "a.id,r.amount,b.id\n" + rows("{0},{2},{1}", NUMBERED),
        "secret weights",
        {"weight_column": "r.amount"},
        NUMBERED,
    ),
    "no header": ("1,0.5,2\n", "secret weights", {"weight_column": "2"}, [("1", "2", 0.5)]),
    "row numbers": (
        rows("{row},{},{},{}"),
        "--weight-column",
        {"source_column": "2", "target_column": "3", "weight_column": "4"},
        NAMED,
    ),
    "half a pair": ("from,whom,source,weight\n" + rows("{},{},x,{}"), "Several", ENDS, NAMED),
    "typed name": ("source,target,dist:int,n:int\n" + rows("{},{},{},5"), "unclear", {"weight_column": "dist"}, NAMED),
    "missing weights": (
        "source,target,weight\nx,y,\n" + rows("{},{},{}") + "y,z,n/a\n",
        "--skip-unusable",
        {"skip_unusable": True},
        NAMED,
    ),
}


@pytest.mark.parametrize(("content", "says", "layout", "edges"), ASKED.values(), ids=ASKED)
def test_a_doubtful_guess_asks(tmp_path, content, says, layout, edges):
    with pytest.raises(InputError, match=says):
        edges_in(save(tmp_path, content))
    assert edges_in(tmp_path / "in.csv", **layout) == edges


REFUSED = {
    "pandas index": (",source,target\n0,a,b\n1,b,c\n", "row number"),
    "counter": ("n,source,target\n" + rows("{row},{},{}"), "row number"),
    "mixed": ("Source,Target,Type,Weight\na,b,Directed,77\nb,c,Undirected,1\n", "mixes.*--undirected"),
    "misspelt": ("Source,Target,Type,Weight\na,b,Undirected.,77\nb,c,Undirected,1\n", "mixes"),
    "hidden declaration": ("Roads\n%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 77\n", "before"),
    "underflow": ("source,target,weight\na,b,77e-400\nb,c,0\n", "line 2 is too small"),
    "underflow in xml": (graphml(XML_EDGES.replace(">9<", ">77e-400<")), "edge 2 is too small"),
    "sentence": ("who,whom,amount,note\na,b,77.5,went from Oslo to Rome\nb,c,2,no note\n", "who, whom, amount, note"),
    "decimal commas": ("source,target,weight\n1,2,77,5\n2,3,1,5\n3,4,1,5\n", "Line 2 has 4 fields"),
    "two graphs": (graphml(XML_EDGES + "</graph><graph>" + XML_EDGES), "several graphs"),
    "no weights in xml": (graphml('<edge source="a" target="b"/>', keys=""), "It has no weights"),
    "pattern": ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", "It has no weights"),
    "unweighted konect": ("% sym unweighted\n2 1\n", "It has no weights"),
    "dense": ("%%MatrixMarket matrix array real general\n1 1\n77\n", "mmread"),
    "cut off": ("%%MatrixMarket matrix coordinate real general\n2 2 2\n2 1 77\n", "size line"),
    "pajek": ("*Vertices 30\n*Edges\n1 2 77\n", "Pajek"),
    "dimacs": ("c roads\np sp 2 1\na 1 2 77\n", "DIMACS"),
    "dot": ("digraph G {\n a -> b [weight=77]\n}", "DOT"),
    "json": ('[{"source": 1, "target": 2, "weight": 77}]', "JSON"),
    "markdown": ("```csv\nsource,target,weight\na,b,77\n```\n", "Markdown.*fences"),
    "markdown, after a sentence": ("Here it is:\n\n```\na,b,77\nb,c,2\n```", "Markdown.*fences"),
    "xml": ('<?xml version="1.0"?><rows/>', "not GraphML"),
    "networkx with spaces": ("a b {'weight': 1}\nOld Town b {'weight': 77}\n", "Line 2"),
}


@pytest.mark.parametrize(("content", "says"), REFUSED.values(), ids=REFUSED)
def test_refusals_name_the_cause_and_no_weight(tmp_path, content, says):
    with pytest.raises(InputError, match=says) as caught:
        anonymize_file(save(tmp_path, content), tmp_path / "out.csv")
    assert "77" not in str(caught.value).replace(str(tmp_path), "")
    assert not (tmp_path / "out.csv").exists()


def test_a_row_taken_for_the_header_is_not_shown(tmp_path):
    with pytest.raises(InputError, match="columns are: a, b, column 3, x"):
        edges_in(save(tmp_path, "a,b,77.5,x\nb,c,2,y\n"), header="yes")


@pytest.mark.parametrize("content", ["source,target,year\na,b,2001\n", graphml(keys=WEIGHT.replace("weight", "year"))])
def test_the_only_other_column_is_the_weight(tmp_path, content):
    summary = anonymize_file(save(tmp_path, content), tmp_path / "out.csv", FAST)
    assert summary.read[0].endswith("weight = year.")


@pytest.mark.parametrize("name", ["out.net", "out.MTX", "out.xml", "out.tsv.gz"])
def test_a_release_never_has_another_formats_name(tmp_path, name):
    with pytest.raises(InputError, match="Cannot write the format"):
        anonymize_file(save(tmp_path, "a,b,1\n"), tmp_path / name)


def test_a_release_that_says_undirected_is_not_verified_as_directed(tmp_path):
    files = save(tmp_path, "a,b,1\n"), tmp_path / "out.graphml"
    anonymize_file(*files, Options(undirected=True))
    assert verify_file(*files).verified
    (tmp_path / "out.graphml.anonimos.json").unlink()
    with pytest.raises(VerificationError, match="--undirected"):
        verify_file(*files)


@pytest.mark.parametrize("kept", ["=note", "5"])
def test_a_kept_column_is_found_again_in_the_release(tmp_path, kept):
    files = save(tmp_path, "id,source,target,weight,=note\n1,a,b,1,y\n2,a,b,2,x\n"), tmp_path / "out.csv", FAST
    anonymize_file(*files, Layout(keep_columns=kept, force=True))
    assert verify_file(*files, Layout(keep_columns=kept)).verified


def test_parallel_edges_are_told_apart_alike_in_every_format(tmp_path):
    pl.DataFrame({"source": "a", "target": "b", "weight": [1, 2], "lane": [1, 10]}).write_parquet(tmp_path / "in")
    job = tmp_path / "in", tmp_path / "out.csv", FAST, Layout(keep_columns="lane", force=True)
    anonymize_file(*job)
    assert verify_file(*job).verified


def test_the_summary_says_how_the_file_was_read(tmp_path):
    save(tmp_path, "# Ratings\nfrom;to;Type;rating\n" + rows("{};{};Directed;{}") + "c;d;Directed;-3\nd;e;Directed;\n")
    job = "in.csv", "out.csv", "--undirected", "--meaning", "strength", "--skip-unusable"
    assert [line[10:] for line in installed("anonymize", *job, folder=tmp_path).out.splitlines()[3:8]] == [
        "Text separated by semicolons: source = from, target = to, weight = rating.",
        "Skipped lines above the table: 1.",
        "Undirected, by --undirected, although the file says directed.",
        "Skipped rows with no weight: 1.",
        "Skipped rows whose weight is not > 0: 1.",
    ]
    assert pl.read_csv(tmp_path / "out.csv").select("source", "target").rows() == [edge[:2] for edge in NAMED]


def test_graphml_nodes_are_named_by_an_attribute(tmp_path, cli):
    graph = nx.Graph((f"n{a}", f"n{b}", {"weight": w}) for a, b, w in NUMBERED)
    nx.set_node_attributes(graph, {"n1": "a", "n2": "b", "n3": "c"}, "name")
    nx.set_node_attributes(graph, "Oslo", "city")
    nx.write_graphml(graph, tmp_path / "in.graphml")
    files = tmp_path / "in.graphml", tmp_path / "out.csv"
    assert "Left out: the nodes' city.\n" in installed("anonymize", *files, "--node-key", "name").out
    assert [edge[:2] for edge in edges_in(files[1])] == [edge[:2] for edge in NAMED]
    assert cli("verify", *files, "--node-key", "name").code == 0
    assert "3 nodes have the city" in cli("anonymize", *files, "--node-key", "city").err
    assert "They have: " in cli("advise", files[0], "--node-key", "nmae").err
