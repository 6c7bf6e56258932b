"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re

import pytest

from tests.examples import PAGES, PEOPLE, ROOT, blocks, commands, run_in_shell
from tests.graphs import write_csv
from tests.reference import reference


def pages(having):
    return pytest.mark.parametrize("page", [page for page in PAGES if having(page)], ids=lambda page: page.name)


def test_the_reference_is_current():
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == reference(), "Run: make reference"


@pages(lambda page: commands(page, on_database=False))
def test_file_commands(page, tmp_path):
    write_csv(tmp_path / "edges.csv", PEOPLE)
    assert "Verified  yes" in run_in_shell(commands(page, on_database=False), tmp_path)


@pages(lambda page: blocks(page, "python"))
def test_python_examples(page):
    for block in blocks(page, "python"):
        names = {}
        exec(block, names)
        assert names["release"].number_of_edges() == names["graph"].number_of_edges()


@pages(bool)
def test_links_and_flags_exist(page):
    text = page.read_text(encoding="utf-8")
    for link, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or re.search(rf"^#+ {anchor.replace('-', '.')}$", target.read_text(), re.I | re.M), anchor
    known = set(re.findall(r"--[a-z-]+", reference())) | {"--help", "--lp"}
    assert set(re.findall(r"(?<![\w|-])--[a-z][a-z-]*", text)) <= known
