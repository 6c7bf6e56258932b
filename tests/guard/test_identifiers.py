"""Copied values that say who is behind a pseudonym."""

import json
import random
import uuid
from collections import Counter

import networkx as nx
import polars as pl
import pytest

from neo4j_anonimos import InputError, Layout, Options, audit_file
from tests.installed import installed
from tests.payments import customers
from tests.ungated import anonymize_file

KEY = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822c"


@pytest.fixture
def payments(tmp_path):
    draw, rows = random.Random(1), []
    for payer in customers(80):
        for shop in draw.sample(range(12), draw.randint(1, 4)):
            amount = draw.uniform(1, 100)
            about_payer = {"who": payer["name"], "town": payer["town"], "born": str(payer["born"])}
            own = {"receipt": str(uuid.UUID(int=draw.getrandbits(128))), "year": draw.randint(2015, 2025)}
            own |= {"size": "large" if amount > 66 else "medium" if amount > 33 else "a trifle"}
            own |= {"memo": "thanks" if len(rows) != 17 else "ring me on +44 7700 900123"}
            own |= {"blob": f"1 2 3 4 {amount}", "balance": f"{payer['id'] / 7:.2f}"}
            rows.append({"source": payer["id"], "target": f"shop {shop}", "weight": amount, **about_payer, **own})
    pl.DataFrame(rows).write_csv(tmp_path / "in.csv")
    return tmp_path / "in.csv", tmp_path / "out.csv"


def hiding(files, *columns, coarsen=None, **more):
    options = Options(pseudonymize=True, preserve="degree", top=3, **more)
    return anonymize_file(*files, options, Layout(keep_columns=columns, coarsen=coarsen or {}), key=KEY)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("column", ["who", "born", "receipt", "balance"])
def test_a_file_is_refused_until_its_column_is_allowed(payments, column, undirected):
    with pytest.raises(InputError, match=f"{column}.*fewer than five.*--allow {column}") as raised:
        hiding(payments, column, undirected=undirected)
    assert (pl.read_csv(payments[0], infer_schema=False)[column][0] in str(raised.value), payments[1].exists()) == (
        False,
        False,
    )
    assert column in hiding(payments, column, allow=column).let_through[0]


def test_innocent_columns_pass_and_so_does_any_without_pseudonyms(payments):
    assert hiding(payments, "town", "year").let_through == ()
    assert anonymize_file(
        *payments, Options(preserve="degree", overwrite=True), Layout(keep_columns=("who", "memo"))
    ).verified


def test_allow_lifts_nothing_else(payments):
    with pytest.raises(InputError, match="'size' tracks") as raised:
        hiding(payments, "who", "size", allow="who")
    assert "'who'" not in str(raised.value)


def test_the_audit_measures_an_allowed_class_in_its_true_order(payments):
    audit = hiding(payments, "size", allow="size", audit=True).audit
    assert (audit.decided_by is not None, audit.headline) == (True, pytest.approx(0.94, abs=0.02))
    later = audit_file(*payments, Options(pseudonymize=True, preserve="degree", top=3, allow="size"), key=KEY)
    assert (later.decided_by is not None, later.headline) == (True, pytest.approx(0.94, abs=0.02))


def test_an_allowed_value_that_the_attackers_cannot_read_is_never_low(payments):
    audit = hiding(payments, "blob", allow="blob", audit=True).audit
    assert (audit.verdict, "assume the worst" in audit.reason) == ("high", True)


@pytest.mark.long
def test_a_coarser_value_its_page_and_its_ledger(payments, tmp_path):
    job = "anonymize", *payments, "--pseudonymize", "--preserve=degree", "--top=3", "--ledger", tmp_path / "ledger"
    decade, env = ("--coarsen", "decade=CAST(LEFT(born, 3) AS INT) * 10"), {"ANONIMOS_KEY": KEY}
    assert installed(*job, *decade, "--dry-run", "--report", tmp_path / "page.html", env=env).code == 0
    front = (tmp_path / "page.html").read_text().partition("Who is exposed")[0]
    for words in ("dry run", str(payments[1]), "<strong>coarsened</strong>: from CAST", "pseudonymized", "Signature"):
        assert words in front
    assert not (tmp_path / "ledger").exists()
    hiding(payments, ledger=tmp_path / "ledger")
    hiding(payments, ledger=tmp_path / "ledger")
    assert installed(*job, *decade, env=env).code == 0
    assert {*pl.read_csv(payments[1])["decade"]} == {1950, 1960, 1970, 1980, 1990}
    hiding(payments, ledger=tmp_path / "ledger")
    entries = json.loads((tmp_path / "ledger").read_text())["contents"]
    has_decade = [any(each["name"] == "decade" for each in entry["properties"]) for entry in entries]
    assert ([entry["times"] for entry in entries], has_decade) == ([2, 1, 1], [False, True, False])


@pytest.mark.parametrize(
    ("expression", "error"),
    [
        ("UPPER(who)", "merges no two values"),
        ("weight / 10", "must read some of these columns"),
        ("CAST(who AS INT)", "failed on the file's values"),
        ("year +", "not a valid SQL expression"),
    ],
)
def test_a_bad_coarsening(payments, expression, error):
    with pytest.raises(InputError, match=error):
        hiding(payments, coarsen={"rough": expression})


def test_who_is_singled_out_agrees_with_networkx_and_never_falls(payments):
    rows = pl.read_csv(payments[0])
    graph = nx.DiGraph(rows.select("source", "target").rows())
    towns = dict(rows.select("source", "town").rows())
    views = Counter((graph.out_degree[payer], town) for payer, town in towns.items())
    shares = []
    for columns in ((), ("town",), ("town", "year")):
        groups = {each["label"]: each for each in hiding(payments, *columns).singled_out_by_label}
        shares.append((groups["source"]["degree"], groups["source"]["neighbours"]))
        assert groups["source"]["adds_most"] == (columns[-1] if columns else None)
    assert shares[1][0] == [*views.values()].count(1) / 80
    assert all([*each] == sorted(each) for each in zip(*shares, strict=True))
