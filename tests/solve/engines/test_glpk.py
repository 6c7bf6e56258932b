"""Machines that lack something."""

import shutil

from neo4j_anonimos.answers.solve.engines.glpk import find_glpsol
from tests.installed import installed


def shadowing_glpk(folder):
    """The environment in which GLPK's wheel is looked for in `folder`, and no other program is found."""
    (folder / "cmeel").mkdir()
    (folder / "cmeel/__init__.py").touch()
    return {"PYTHONPATH": str(folder), "PATH": ""}


def test_the_demo_and_the_default_job_with_no_glpk(tmp_path):
    env = shadowing_glpk(tmp_path)
    ran = installed("demo", "--in-memory", env=env)
    assert (ran.code, ran.out.count("Napoleon > Myriel"), ran.out.count("Valjean, Marius, Myriel")) == (0, 2, 2)
    (tmp_path / "in.csv").write_text("a,b,1\nb,c,1\na,c,5\n")
    ran = installed("anonymize", tmp_path / "in.csv", tmp_path / "out.csv", "--json", env=env).json
    assert (ran["solver"], ran["model"]["method"]) == ("highs", "linear program, since GLPK does not run here")


def test_a_glpk_that_cannot_load_its_library(tmp_path):
    prefix = shutil.copytree(find_glpsol().parents[1], tmp_path / "cmeel.prefix")
    for library in prefix.glob("lib/libglpk*"):
        library.write_text("damaged")
    (tmp_path / "in.csv").write_text("a,b,1\nb,c,1\na,c,5\n")
    job, env = ("anonymize", tmp_path / "in.csv", tmp_path / "out.csv", "--json"), shadowing_glpk(tmp_path)
    summary = installed(*job, env=env).json
    assert (summary["verified"], summary["solver"]) == (True, "highs")
    named = installed(*job, "--solver", "glpk", env=env)
    assert (named.code, "Use highs or fast" in named.err) == (2, True)
