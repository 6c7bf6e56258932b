"""Under pseudonyms, a copied value goes out only if at least five people share it."""

import itertools
import random
from collections import defaultdict

import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from neo4j_anonimos import InputError, Layout, Options, audit_file, verify_file
from tests.conftest import as_typed
from tests.keys import SECRET
from tests.ungated import anonymize_file

PEOPLE = 30
NOTES = ["612 34 56 78", "510 555 0142", "DE89-3704-0044-0532-0130-00", "6304 0000 0000 0000 018"]
NOTES += ["Passport number: X40017762", "seen at 203.0.113.7", "write to ann@example.org"]
OWN = {
    "home": lambda person: f"48.2{person:02}733,16.3{person:02}912",
    "latitude": lambda person: 48.2 + person / 997,
    "national_id": lambda person: 80_000_000 + person * 7919 % 1009,
    "ip_address": lambda person: f"203.0.113.{person}; 198.51.100.{person}",
}
SHARED = {
    "last_call": ["2024-03-05", "2024-11-17"],
    "opened_account": ["2019-01-31", "2020-06-02"],
    "product": ["036000291452", "036000291469"],
    "postcode": ["02134-1021", "02139-4307"],
}


@pytest.fixture
def files(tmp_path):
    """Each person pays three others. The columns are about the payer."""
    draw, rows = random.Random(0), []
    for person, step in itertools.product(range(PEOPLE), (1, 4, 9)):
        row = {"source": f"p{person}x", "target": f"p{(person + step) % PEOPLE}x", "weight": draw.uniform(1, 99)}
        row |= {name: make(person) for name, make in OWN.items()}
        row |= {name: both[person % 2] for name, both in SHARED.items()}
        row |= {"town": "Hum" if person == 7 else "Oslo", "boss": "bo@corp.local", "logo": "logo@2x.png"}
        rows.append(row | {"note": NOTES[person] if step == 1 and person < len(NOTES) else "thanks"})
    pl.DataFrame(rows).write_csv(tmp_path / "in.csv")
    return tmp_path / "in.csv", tmp_path / "out.csv"


def typed(verb, files, *flags):
    return as_typed(verb, *files, *flags, env={"ANONIMOS_KEY": SECRET})


def copying(files, columns, *flags):
    kept = (f"--keep-column={name}" for name in columns)
    return typed("anonymize", files, "--pseudonymize", "--strict", "--preserve=degree", "--top=3", *kept, *flags)


def hiding(original, release, *columns, **more):
    options = Options(**{"pseudonymize": True, "preserve": "degree", "top": 1, "overwrite": True} | more)
    return anonymize_file(original, release, options, Layout(keep_columns=columns), key=SECRET)


@pytest.mark.parametrize("flags", [(), ("--force",)])
def test_what_each_person_has_alone_stops_the_job(files, flags):
    ran = copying(files, OWN, *flags)
    assert (ran.code, files[1].exists()) == (2, False)
    for name in OWN:
        assert f"--coarsen, or give --allow {name} " in " ".join(ran.err.split())


def test_rare_values_are_left_out_and_counted_and_shared_ones_go_out(files, tmp_path):
    pages = tmp_path / "page.html", tmp_path / "sheet.md"
    ran = copying(files, ["town", "note", "logo", *SHARED], "--report", pages[0], "--data-sheet", pages[1])
    assert ran.code == 0, ran.err
    written = pl.read_csv(files[1], infer_schema=False)
    assert dict(written["town"].value_counts().rows()) == {"Oslo": 87, None: 3}
    assert dict(written["note"].value_counts().rows()) == {"thanks": 83, None: 7}
    for name, both in SHARED.items():
        assert dict(written[name].value_counts().rows()) == dict.fromkeys(both, 45)
    assert "3 of town, 7 of note." in " ".join(ran.out.split())
    assert "3 of town, 7 of note." in pages[0].read_text()
    assert "town that fewer than five people share are left out: 3." in pages[1].read_text()
    assert typed("verify", files).code == 0
    audit = typed("audit", files, "--json").json
    assert (audit["rare_values"], audit["let_through"]) == ({"town": 3, "note": 7}, [])


def test_allow_publishes_every_value(files):
    summary = hiding(*files, "town", "home", allow=("town", "home"))
    assert pl.read_csv(files[1]).null_count().sum_horizontal().item() == 0
    assert (summary.rare_values, len(summary.let_through)) == ({}, 2)


def test_an_address_that_many_share_is_still_refused(files):
    with pytest.raises(InputError, match="'boss' holds an e-mail address"):
        hiding(*files, "boss")


def test_parquet_does_not_list_a_rare_category(files, tmp_path):
    pl.read_csv(files[0]).cast({"town": pl.Categorical}).write_parquet(tmp_path / "in.parquet")
    hiding(tmp_path / "in.parquet", tmp_path / "out.parquet", "town")
    assert pl.read_parquet(tmp_path / "out.parquet")["town"].dtype == pl.Enum(["Oslo"])


def _with_more_rows(files, rows):
    draw = random.Random(1)
    more = [(f"p{tail}x", f"p{head}x", draw.uniform(1, 99), town) for tail, head, town in rows]
    frame = pl.read_csv(files[0]).select("source", "target", "weight", "town")
    frame.vstack(pl.DataFrame(more, frame.schema, orient="row")).write_csv(files[0])


@pytest.mark.parametrize("undirected", [False, True])
def test_one_persons_value_is_rare_on_any_number_of_relationships_either_way(files, undirected):
    _with_more_rows(files, [(*((15, other) if other % 2 else (other, 15)), "Own") for other in range(14)])
    assert hiding(*files, "town", undirected=undirected).rare_values == {"town": 3 + 14}


def test_a_value_that_is_left_out_has_no_say_in_the_release(files):
    plain, releases = files[0].read_text(), []
    for towns in ("ABCD", "DCBA", "ZZYY"):
        files[0].write_text(plain)
        _with_more_rows(files, [(1, 20, town) for town in towns])
        hiding(*files, "town", preserve="paths", top=None)
        assert verify_file(*files, key=SECRET).verified
        releases.append(files[1].read_text())
    assert len({*releases}) == 1


def test_a_release_with_all_its_values_still_verifies_and_the_audit_names_them(files):
    _with_more_rows(files, [(person, 20, town) for person in (1, 2, 3) for town in "ABCD"])
    hiding(*files, "town", preserve="paths", top=None, allow="town")
    files[1].with_name("out.csv.anonimos.json").unlink()
    job = Options(pseudonymize=True, preserve="paths"), Layout(keep_columns=["town"])
    assert verify_file(*files, *job, key=SECRET).verified
    assert "fewer than five" in audit_file(*files, *job, key=SECRET).let_through[0]


@given(st.integers(0, 2**32), st.integers(8, 16), st.sampled_from(["directed", "undirected", "shops"]))
def test_every_written_value_is_shared_by_five_people(tmp_path_factory, seed, people, kind):
    draw, folder = random.Random(seed), tmp_path_factory.mktemp("rare")
    rows = []
    for _ in range(120):
        tail, head = draw.randrange(people), draw.randrange(people)
        values = ["usual", None, f"one of {draw.randrange(6)}", f"from {tail // 4}", f"to {head // 5}"]
        target = f"shop{head % 2}x" if kind == "shops" else f"p{head}x"
        rows.append((f"p{tail}x", target, draw.uniform(1, 99), draw.choices(values, [12, 1, 4, 3, 3])[0]))
    original = pl.DataFrame(rows, ["source", "target", "weight", "tag"], orient="row")
    original.write_csv(folder / "in.csv")
    more = {"undirected": kind == "undirected", "real_names": ["target"] if kind == "shops" else []}
    try:
        summary = hiding(folder / "in.csv", folder / "out.csv", "tag", **more)
    except InputError as error:
        assume("fewer than five" not in str(error))
        raise
    written = pl.read_csv(folder / "out.csv").drop_nulls("tag")
    assert original["tag"].count() - len(written) == summary.rare_values.get("tag", 0)
    assert written["tag"].to_list().count("usual") == original["tag"].to_list().count("usual")
    pairs = defaultdict(list)
    for source, target, tag in written.select("source", "target", "tag").rows():
        pairs[tag].append((source, target))
    for shared in pairs.values():
        sources, targets = map(set, zip(*shared, strict=True))
        assert len(sources) >= 5
        assert len(targets) >= 5 or kind == "shops"
        if kind == "undirected":
            for four in itertools.combinations(sources | targets, 4):
                assert any({*four}.isdisjoint(pair) for pair in shared)
