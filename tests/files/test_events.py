"""Files with a row for each event, and columns that are easily mistaken."""

import random
import statistics

import networkx as nx
import polars as pl
import pytest

from neo4j_anonimos import InputError, Layout, Options
from tests.files.test_reading import save
from tests.graphs import read_csv, weighted
from tests.installed import installed
from tests.internals.views import edges_in
from tests.judge import assert_routes_kept
from tests.keys import SECRET
from tests.ungated import anonymize_file

DRAWS = random.Random(0)
PAYMENTS = [(DRAWS.choice("abcdef"), DRAWS.choice("abcdef"), DRAWS.randrange(1, 999) / 100) for _ in range(200)]
HOW = {"count": len, "sum": sum, "mean": statistics.mean, "min": min, "max": max}


def saved(tmp_path, rows):
    return save(tmp_path, "from,to,weight\n" + "".join("{},{},{}\n".format(*row) for row in rows))


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("how", HOW)
def test_rows_are_combined_whatever_their_order(tmp_path, how, undirected):
    groups = {}
    for *ends, amount in PAYMENTS:
        groups.setdefault(tuple(sorted(ends) if undirected else ends), []).append(amount)
    found = edges_in(saved(tmp_path, PAYMENTS), Options(undirected=undirected), combine=how)
    assert found == [(*ends, pytest.approx(HOW[how](groups[ends]))) for ends in sorted(groups)]
    assert found == edges_in(saved(tmp_path, PAYMENTS[::-1]), Options(undirected=undirected), combine=how)


def test_the_number_of_rows_does_not_reach_the_release(tmp_path):
    for name, rows in (("once.csv", PAYMENTS), ("twice.csv", PAYMENTS * 2)):
        options = Options(pseudonymize=True, meaning="strength", stable=True, data_sheet=tmp_path / "sheet.md")
        summary = anonymize_file(saved(tmp_path, rows), tmp_path / name, options, Layout(combine="count"), key=SECRET)
        assert str(len(rows)) not in " ".join(summary.read).split()
        assert str(len(rows)) not in options.data_sheet.read_text().split()
    for suffix in ("", ".anonimos.json"):
        assert (tmp_path / f"once.csv{suffix}").read_bytes() == (tmp_path / f"twice.csv{suffix}").read_bytes()


def test_messages_are_counted_as_the_error_says(tmp_path):
    sent = ["ab", "ab", "ab", "bc", "bc", "bc", "ac"]
    mails = save(tmp_path, "sender,receiver,sent_at\n" + "".join(f"{a},{b},2026-03-01 09:00\n" for a, b in sent))
    job = mails, tmp_path / "out.csv", "--meaning", "strength"
    assert "give --combine count" in installed("anonymize", *job).err
    assert installed("anonymize", *job, "--combine", "count", "--strict").code == 0
    assert installed("verify", *job, "--combine", "count").code == 0
    counted = weighted([("a", "b", 3), ("b", "c", 3), ("a", "c", 1)])
    assert_routes_kept(counted, nx.DiGraph(read_csv(job[1])), meaning="strength")


@pytest.mark.parametrize(
    "text",
    [
        "a,b\na,b\nb,c\n",
        "a b 2026-03-01\na b 2026-03-02\nb c 2026-03-02\n",
        "Mails\n\nsubject;from;to\nhi, you;a;b\n# checked\nsubject;from;to\n;a;b\nyo;b;c\n",
        "wer,wem,wann\na,b,1.3.2026\na,b,1.3.2026\nb,c,2.3.2026\n",
        "sender,receiver,sent_at\na,b,1772355600\na,b,1772355601\nb,c,1772355602\n",
    ],
)
def test_a_count_needs_no_weights(tmp_path, text):
    assert edges_in(save(tmp_path, text), combine="count") == [("a", "b", 2), ("b", "c", 1)]
    with pytest.raises(InputError, match="--combine count"):
        edges_in(save(tmp_path, text))


def test_a_count_of_parquet(tmp_path):
    pl.DataFrame({"caller": [1, 1, 2], "callee": [2, 2, 3]}).write_parquet(path := tmp_path / "calls.parquet")
    assert edges_in(path, combine="count") == [("1", "2", 2), ("2", "3", 1)]


def test_refunds_count_before_unusable_totals_are_skipped(tmp_path):
    path = saved(tmp_path, [("a", "b", 5), ("a", "b", -2), ("a", "b", ""), ("c", "d", 1), ("c", "d", -3)])
    assert edges_in(path, combine="sum", skip_unusable=True) == [("a", "b", 3)]


def test_a_copied_column_must_be_the_same_on_all_rows_of_a_relationship(tmp_path):
    path = save(tmp_path, "from,to,weight,kind,day\na,b,1,x,1\nb,c,1,y,1\na,b,2,x,2\n")
    anonymize_file(path, tmp_path / "out.csv", None, Layout(combine="sum", keep_columns=["kind"]))
    assert pl.read_csv(tmp_path / "out.csv")["kind"].to_list() == ["x", "y"]
    with pytest.raises(InputError, match="'day' differs between rows"):
        edges_in(path, combine="sum", keep_columns=["day"])


@pytest.mark.parametrize("start", ["2026-03-01 09:00", "09:00", "1772355600"])
@pytest.mark.parametrize("ends", [("caller", "callee"), ("a_party", "b_party")])
def test_times_are_never_guessed_to_be_nodes(tmp_path, start, ends):
    path = save(tmp_path, f"{','.join(ends)},start,duration\nann,bo,{start},60\nbo,cy,{start},5\n")
    assert edges_in(path, target_column=ends[1], weight_column="duration") == [("ann", "bo", 60), ("bo", "cy", 5)]


def test_nor_in_a_file_with_no_header(tmp_path):
    path = save(tmp_path, "2026-03-01,ann,4\n2026-03-02,bo,5\n")
    with pytest.raises(InputError, match="could be times"):
        edges_in(path)
    assert edges_in(path, source_column="1")[0] == ("2026-03-01", "ann", 4)
    assert edges_in(save(tmp_path, "10.1.10.5,00:11:22:33:44:55,4\n")) == [("10.1.10.5", "00:11:22:33:44:55", 4)]


@pytest.mark.parametrize("header", ["from;to;weight\n", ""])
@pytest.mark.parametrize("amounts", [("$0.71", "$1,200.50"), ("0,71 €", "1.200,50 €"), ("£ 0.71", "1200.5")])
def test_amounts_with_one_currency_sign(tmp_path, header, amounts):
    path = save(tmp_path, header + "a;b;{}\nb;c;{}\n".format(*amounts))
    assert edges_in(path) == [("a", "b", 0.71), ("b", "c", 1200.5)]


@pytest.mark.parametrize(
    ("weight", "says"), [("€71", "another currency"), ("0x1bc16d", "hexadecimal"), ("71 km", "has a unit")]
)
def test_other_amounts_get_their_cause(tmp_path, weight, says):
    with pytest.raises(InputError, match=f"line 3 .*{says}") as caught:
        edges_in(saved(tmp_path, [("a", "b", "$5"), ("b", "c", weight)]))
    assert weight not in str(caught.value)


def test_a_column_of_ids_that_became_floats(tmp_path):
    assert edges_in(saved(tmp_path, [(1, 2.0, 5), (2, 3.0, 6)])) == [("1", "2", 5), ("2", "3", 6)]
    assert edges_in(saved(tmp_path, [(1, 1.0, 5)]), bipartite=True) == [("1", "1.0", 5)]
    versions = saved(tmp_path, [(1, 1.5, 5), (1.5, 1.0, 6)])
    with pytest.raises(InputError, match=r"'1' and '1\.0' are one number"):
        anonymize_file(versions, tmp_path / "out.csv")
    assert anonymize_file(versions, tmp_path / "out.csv", Options(strict=True), Layout(spaces="keep")).nodes == 3
