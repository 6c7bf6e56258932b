"""What a job logs when it has no terminal."""

import pytest

from tests.examples import run_in_shell
from tests.graphs import social, write_csv


@pytest.mark.long
def test_an_audited_job_names_each_stage_once(tmp_path):
    write_csv(tmp_path / "edges.csv", social(200))
    logged = run_in_shell("neo4j-anonimos anonymize edges.csv out.csv --audit 2>&1 > /dev/null", tmp_path)
    stages = [line.partition("] ")[2] for line in logged.splitlines() if line.startswith("[") and ": " not in line]
    assert (stages[-2:], len(stages)) == (["Auditing", "Writing"], len({*stages}))
    assert len(logged.splitlines()) < 12
