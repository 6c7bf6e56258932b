"""What a job logs when it has no terminal."""

import pytest

from neo4j_anonimos.cli.terminal import stage_log
from tests.examples import run_in_shell
from tests.graphs import social, write_csv


def test_a_stage_is_logged_once_and_its_progress_every_half_minute(capsys):
    steps = {0.5: "Reading", 2: "Solving: 9", 3: "Solving: 8", 31: "Solving: 7", 32: "Solving: 6", 33: "Verifying: 0%"}
    steps |= {34: "Solving: 5", 64: "Verifying: 50%"}
    report = stage_log(iter([0, *steps]).__next__)
    for message in steps.values():
        report(message)
    assert capsys.readouterr().err.splitlines() == [
        "[   2.0 s] Solving",
        "[  32.0 s] Solving: 6",
        "[  33.0 s] Verifying",
        "[  64.0 s] Verifying: 50%",
    ]


@pytest.mark.long
def test_an_audited_job_names_each_stage_once(tmp_path):
    write_csv(tmp_path / "edges.csv", social(200))
    logged = run_in_shell("neo4j-anonimos anonymize edges.csv out.csv --audit 2>&1 > /dev/null", tmp_path)
    stages = [line.partition("] ")[2] for line in logged.splitlines() if line.startswith("[") and ": " not in line]
    assert (stages[-2:], len(stages)) == (["Auditing", "Writing"], len({*stages}))
    assert len(logged.splitlines()) < 12
