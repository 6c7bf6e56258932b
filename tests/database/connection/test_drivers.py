"""Settings from a dotenv file."""

import pytest

from neo4j_anonimos import InputError
from neo4j_anonimos.database.connection.drivers import variables
from neo4j_anonimos.database.settings import Connection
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
def test_a_dotenv_line_that_would_go_unread_is_refused(tmp_path, content, says):
    with pytest.raises(InputError, match=says) as caught:
        variables(Connection(env_file=save(tmp_path, content)))
    assert "s3" not in str(caught.value).replace(str(tmp_path), "")


def test_a_dotenv_file_may_serve_other_programs_too(tmp_path):
    file = save(tmp_path, "# NEO4J_URI is set elsewhere\nsource other.sh\nexport NEO4J_PASSWORD='a${b}'\n")
    assert variables(Connection(env_file=file))["NEO4J_PASSWORD"] == "a${b}"
