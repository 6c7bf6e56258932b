"""Job files."""

import pytest

from neo4j_anonimos import InputError, status
from tests.files.test_reading import save


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("presrve = 'paths'", "Did you mean 'preserve'"),
        ("password = 'hunter2'", "holds no secret"),
        ("password = hunter2", "not valid TOML"),
        ("undirected = 'no'", "true or false"),
        ("k = 1.5", "whole number"),
        ("meaning = 'costs'", "cost, strength"),
        ("source = []", "empty list"),
        ("version = 3", "Upgrade"),
        ("[[jobs]]", "Did you mean 'job'"),
    ],
)
def test_job_file_mistakes(tmp_path, line, says):
    (tmp_path / "job.toml").write_text(f"query = 'q'\nproperty = 'p'\n{line}\n")
    with pytest.raises(InputError, match=says) as caught:
        status(tmp_path / "job.toml")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("line", "says"),
    [(r'key-file = "C:\Users\k"', "backslash"), (r'key-file = "C:\temp"', "backslash"), ('version = "1"', "no quotes")],
)
def test_a_job_files_mistake_is_named(tmp_path, line, says):
    with pytest.raises(InputError, match=says):
        status(save(tmp_path, f'query = "q"\nproperty = "p"\n{line}\n'))


@pytest.mark.parametrize(
    ("value", "says"), [("${NEO4J_PASSWORD}", "is a secret"), ("${EMPTY}", "is empty"), ("${a b}", "no variable")]
)
def test_variables_that_are_refused(tmp_path, monkeypatch, value, says):
    monkeypatch.setenv("NEO4J_PASSWORD", "hunter2")
    monkeypatch.setenv("EMPTY", "")
    (tmp_path / "job.toml").write_text(f"version = 2\nquery = 'q'\nproperty = 'p'\nparam = {{ x = '{value}' }}")
    with pytest.raises(InputError, match=says):
        status(tmp_path / "job.toml")
