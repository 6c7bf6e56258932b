"""Coarser values in a file."""

import random
import re
import shlex
from pathlib import Path

import polars as pl
import pytest

from tests.conftest import as_typed

MANUAL = "\n".join(page.read_text() for page in (Path(__file__).parents[2] / "docs").rglob("*.md"))


@pytest.fixture
def files(tmp_path):
    draw, rows = random.Random(0), []
    for row in range(60):
        own = {"year": 1960 + row % 40, "age": 20 + row % 50, "day": f"2024-0{1 + row % 3}-{10 + row % 19}"}
        own |= {"postcode": f"0{1 + row % 4}1{row:02}", "latitude": 48 + row / 97}
        ends = {"source": f"p{row}", "target": f"p{(row * 7 + 1) % 60}", "weight": draw.uniform(1, 99)}
        rows.append(ends | (own if row else dict.fromkeys(own)))
    pl.DataFrame(rows).write_csv(tmp_path / "in.csv")
    return tmp_path / "in.csv", tmp_path / "out.csv"


def coarsening(files, *lines, flags=()):
    return as_typed("anonymize", *files, "--preserve=degree", *(f"--coarsen={line}" for line in lines), *flags)


def test_the_manuals_lines_survive_a_missing_value(files):
    lines = [shlex.split(line)[1] for line in re.findall(r"^--coarsen .*", MANUAL, re.MULTILINE)]
    assert coarsening(files, *lines).code == 0
    written = pl.read_csv(files[1], infer_schema=False).select("source", "age_band", "month", "area", "grid_lat")
    made = {source: rest for source, *rest in written.rows()}
    assert (made["p0"], made["p17"]) == ([None] * 4, ["30", "2024-03", "02", "48.2"])


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("decade=year / 10 * 10", "merges no two values"),
        ("since=MIN(day)", "reads other rows"),
        ("older=year - MIN(year)", "reads other rows"),
        ("parts=STRING_TO_ARRAY(day, '-')", "gives a list"),
    ],
)
def test_refusals(files, line, error):
    ran = coarsening(files, line, flags=["--combine=sum"])
    assert (ran.code, error in ran.err, files[1].exists()) == (2, True, False)


@pytest.mark.parametrize("expression", ["DATE_TRUNC('month', day)", "EXTRACT(year FROM day)"])
def test_the_advice_on_dates_works(files, expression):
    advice = " ".join(coarsening(files, f"when={expression}").err.split())
    month, year = re.search(r"date in text, write (.*) or (.*)\.", advice).groups()
    assert coarsening(files, f"month={month}", f"in_year={year}").code == 0
    made = {*pl.read_csv(files[1]).select("month", "in_year").rows()}
    assert made == {(None, None), ("2024-01", 2024), ("2024-02", 2024), ("2024-03", 2024)}
