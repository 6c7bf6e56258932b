"""The manual's code blocks, and a way to run them."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import networkx as nx

from tests.graphs import social

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
PEOPLE = nx.relabel_nodes(social(60, 3), lambda node: f"person {node}" if node else "Alice")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(page, *, on_database):
    ours = [block for block in blocks(page, "sh") if not re.search(r"\b(make|pip) ", block)]
    uses_database = any("--query" in block or "--job-file" in block for block in ours)
    return "".join(block for block in ours if on_database == (uses_database and "edges.csv" not in block))


def run_in_shell(script, folder):
    path = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    ran = subprocess.run(["bash", "-ec", script], cwd=folder, env=os.environ | path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout
