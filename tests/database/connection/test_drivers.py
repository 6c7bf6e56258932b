"""Settings from a dotenv file."""

import re

import pytest

from tests.database.servers import JOB
from tests.files.test_reading import save


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("NEO4J_PASSWORD=s3\n\nset NEO4J_URI=bolt://x\n", "Line 3.*NEO4J_URI=value"),
        ("neo4j_password=s3\n", "Line 1.*NEO4J_PASSWORD=value"),
        ("NEO4J_PASSWORD: s3\n", "Line 1"),
        ("# NEO4J_URI=bolt://x\nPASSWORD=s3\n", "sets none"),
    ],
)
def test_a_dotenv_line_that_would_go_unread_is_refused(cli, tmp_path, content, says):
    ran = cli("publish", *JOB, "--env-file", save(tmp_path, content))
    assert (ran.code, bool(re.search(says, ran.err))) == (2, True)
    assert "s3" not in ran.err.replace(str(tmp_path), "")
