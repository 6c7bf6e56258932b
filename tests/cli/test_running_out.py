"""Memory and disk space that run out, in a process of its own."""

import gzip
import os
import resource
import subprocess

import numpy as np
import pytest

from tests.graphs import social, write_csv
from tests.installed import COMMAND


def limited(kind, limit, *arguments):
    def set_limit():
        resource.setrlimit(kind, (limit, limit))

    return subprocess.run([COMMAND, *map(str, arguments)], preexec_fn=set_limit, capture_output=True, text=True)


@pytest.mark.parametrize("megabytes", [300, 800, 1100])
@pytest.mark.long
def test_too_little_memory_is_named_with_advice_that_fits_the_job(tmp_path, megabytes):
    ends = np.random.default_rng(0).integers(50_000, size=(500_000, 2))
    (tmp_path / "in.csv").write_text("".join(f"{a},{b},{1 + a % 7}\n" for a, b in ends.tolist()))
    job = ("anonymize", tmp_path / "in.csv", tmp_path / "out.csv", "--preserve", "communities")
    ran = limited(resource.RLIMIT_AS, megabytes * 10**6, *job)
    assert (ran.returncode, "emory" in ran.stderr, "a part of the graph" in ran.stderr) == (4, True, True), ran.stderr
    assert ("Traceback" in ran.stderr, os.listdir(tmp_path)) == (False, ["in.csv"])


@pytest.mark.parametrize("name", ["out.parquet", "out.csv"])
def test_a_full_disk_is_one_line(cli, tmp_path, name):
    job = ("anonymize", write_csv(tmp_path / "in.csv", social(300)), tmp_path / name, "--source", 0)
    assert cli(*job).code == 0  # So that nothing has to be compiled and cached below.
    (tmp_path / name).unlink()
    (tmp_path / f"{name}.anonimos.json").unlink()
    ran = limited(resource.RLIMIT_FSIZE, 2000, *job)
    assert (ran.returncode, ran.stderr.splitlines()[-1][:19], "Traceback" in ran.stderr) == (
        2,
        "Error: Cannot write",
        False,
    )
    assert os.listdir(tmp_path) == ["in.csv"]


def test_graphml_that_is_nested_without_end_is_refused_at_once(cli, tmp_path):
    (tmp_path / "deep.graphml.gz").write_bytes(gzip.compress(b"<graphml>" + b"<a>" * 5_000_000))
    ran = cli("anonymize", tmp_path / "deep.graphml.gz", tmp_path / "out.csv")
    assert (ran.code, "nested over 200 deep" in ran.err) == (2, True)
