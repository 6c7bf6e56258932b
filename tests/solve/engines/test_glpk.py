"""Machines that lack something."""

import importlib.util
import os
import shutil
from pathlib import Path

from tests.installed import installed


def shadowing_glpk(folder):
    """The environment in which GLPK's wheel is looked for in `folder`, and no other program is found."""
    (folder / "cmeel").mkdir()
    (folder / "cmeel/__init__.py").touch()
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")])), "PATH": ""}


def test_the_demo_and_the_default_job_with_no_glpk(tmp_path):
    env = shadowing_glpk(tmp_path)
    ran = installed("demo", "--in-memory", env=env)
    assert (ran.code, ran.out.count("Napoleon > Myriel"), ran.out.count("Valjean, Marius, Myriel")) == (0, 2, 2)
    (tmp_path / "in.csv").write_text("a,b,1\nb,c,1\na,c,5\n")
    ran = installed("anonymize", tmp_path / "in.csv", tmp_path / "out.csv", "--json", env=env).json
    assert (ran["solver"], ran["model"]["method"]) == ("highs", "linear program, since GLPK does not run here")


def test_a_glpk_that_cannot_load_its_library(tmp_path):
    prefix = shutil.copytree(
        Path(importlib.util.find_spec("cmeel").origin).parents[1] / "cmeel.prefix", tmp_path / "cmeel.prefix"
    )
    for library in prefix.glob("lib/libglpk*"):
        library.write_text("damaged")
    (tmp_path / "in.csv").write_text("a,b,1\nb,c,1\na,c,5\n")
    job, env = ("anonymize", tmp_path / "in.csv", tmp_path / "out.csv", "--json"), shadowing_glpk(tmp_path)
    summary = installed(*job, env=env).json
    assert (summary["verified"], summary["solver"]) == (True, "highs")
    named = installed(*job, "--solver", "glpk", env=env)
    assert (named.code, "Use highs or fast" in named.err) == (2, True)
