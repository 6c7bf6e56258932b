"""Which nodes of a file have pseudonyms, and that those stay."""

import secrets

import pytest

from neo4j_anonimos import InputError, Layout, Options, verify_file
from tests.files.test_reading import save
from tests.graphs import read_csv
from tests.installed import installed
from tests.keys import pseudonyms_of
from tests.ungated import anonymize_file

KEY, HIDING = secrets.token_hex(), Options(pseudonymize=True, strict=True)
WHOLE, FLOATS = "from,to,weight\n1,2,3\n2,3,4\n", "from,to,weight\n1.0,2.0,3\n2.0,3.0,4\n"
SHOPPING = "payer,payee,weight\nAnn,Bakery,3\nBo,Bakery,4\nCy,Cinema,5\nDi,Cinema,5\nEd,Dairy,1\n"


def test_ids_that_are_reloaded_as_floats_keep_their_pseudonyms(tmp_path):
    for name, text in (("whole.csv", WHOLE), ("floats.csv", FLOATS)):
        anonymize_file(save(tmp_path, text), tmp_path / name, HIDING, key=KEY)
        assert {*read_csv(tmp_path / name)} == {*map(pseudonyms_of(KEY), "123")}


@pytest.mark.parametrize("text", [WHOLE, FLOATS])
def test_a_release_with_the_pseudonyms_of_floats_keeps_those(tmp_path, text):
    one, two, three = (pseudonyms_of(KEY)(f"{each}.0") for each in "123")
    files = save(tmp_path, text), save(tmp_path, f"source,target,weight\n{one},{two},1\n{two},{three},1\n", "out.csv")
    assert verify_file(*files, HIDING, key=KEY).verified
    anonymize_file(*files, HIDING, key=KEY)
    assert {*read_csv(files[1])} == {one, two, three}


@pytest.mark.parametrize("has_record", [False, True])
@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "out.parquet", "out.graphml"])
def test_real_names_do_not_return_unnoticed(tmp_path, name, has_record):
    files = save(tmp_path, SHOPPING), tmp_path / name
    anonymize_file(*files, Options(pseudonymize=True), key=KEY)
    if not has_record:
        (tmp_path / f"{name}.anonimos.json").unlink()
    before = files[1].read_bytes()
    with pytest.raises(InputError, match="Real names would replace the pseudonyms at"):
        anonymize_file(*files, Options(), Layout(force=True), key=KEY)
    with pytest.raises(InputError, match="replace the pseudonyms of payee"):
        anonymize_file(*files, Options(pseudonymize=True, real_names=["payee"]), key=KEY)
    assert files[1].read_bytes() == before


def test_a_release_of_a_release_can_be_written_again(tmp_path):
    anonymize_file(save(tmp_path, SHOPPING), tmp_path / "first.csv", HIDING, key=KEY)
    for name in ("first.csv", "second.csv"):
        (tmp_path / f"{name}.anonimos.json").unlink()
        assert not anonymize_file(tmp_path / "first.csv", tmp_path / "second.csv").warnings


def test_one_kind_of_node_keeps_its_names(tmp_path):
    files, env = (save(tmp_path, SHOPPING), tmp_path / "out.csv"), {"ANONIMOS_KEY": KEY}
    job = *files, "--pseudonymize", "--real-names", "payee"
    summary = installed("anonymize", *job, "--strict", "--json", env=env).json
    assert {*read_csv(files[1])} == {
        "Bakery",
        "Cinema",
        "Dairy",
        *map(pseudonyms_of(KEY), ["Ann", "Bo", "Cy", "Di", "Ed"]),
    }
    assert summary["singled_out"] == {"degree": 0, "neighbours": 1 / 5}
    assert installed("verify", *job, env=env).code == 0
    with pytest.raises(InputError, match="'2' is in both columns"):
        anonymize_file(save(tmp_path, WHOLE), files[1], Options(pseudonymize=True, real_names=["to"]), key=KEY)


def test_a_refund_does_not_make_a_customer_pass_for_a_shop(tmp_path):
    files = save(tmp_path, "payer,payee,weight\nZoe,Bakery,3\nBakery,Zoe,1\n"), tmp_path / "out.csv"
    options = Options(pseudonymize=True, real_names=["payee"], undirected=True)
    with pytest.raises(InputError, match="is in both columns"):
        anonymize_file(*files, options, Layout(combine="sum"), key=KEY)


def test_lookup_reads_a_table(tmp_path):
    asked = save(tmp_path, f"ticket,who\n70,2.0\n71,{pseudonyms_of(KEY)(3)}\n", "asked.csv")
    flags = "--names-file", asked, "--original", save(tmp_path, WHOLE), "--json"
    found = installed("lookup", *flags, env={"ANONIMOS_KEY": KEY}).json["nodes"]
    assert found == [{"name": name, "pseudonym": pseudonyms_of(KEY)(name)} for name in "23"]
