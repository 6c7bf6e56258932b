"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re

import networkx as nx
import pytest

from tests.examples import PAGES, PEOPLE, ROOT, blocks, commands, run_in_shell
from tests.graphs import write_csv
from tests.reference import reference


def pages(having):
    return pytest.mark.parametrize("page", [page for page in PAGES if having(page)], ids=lambda page: page.name)


def test_the_reference_is_current():
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == reference(), "Run: make reference"


@pages(lambda page: commands(page, on_database=False))
@pytest.mark.long
def test_file_commands(page, tmp_path):
    write_csv(tmp_path / "edges.csv", PEOPLE)
    assert re.search("Verified  yes|This job is within", run_in_shell(commands(page, on_database=False), tmp_path))


@pages(lambda page: blocks(page, "python"))
def test_python_examples(page):
    def size(edges):
        return edges.number_of_edges() if isinstance(edges, nx.Graph) else len(edges)

    for block in (each for each in blocks(page, "python") if "job.toml" not in each):  # That one needs Neo4j.
        names = {}
        exec(block, names)
        assert size(names["release"]) == size(names["graph"])


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pages(bool)
def test_links_and_flags_exist(page):
    text = page.read_text(encoding="utf-8")
    for link, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), anchor
    known = set(re.findall(r"--[a-z-]+", reference())) | {"--help", "--lp", "--no-audit"}
    assert set(re.findall(r"(?<![\w|-])--[a-z][a-z-]*", text)) <= known
