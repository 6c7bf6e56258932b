"""Settings from a dotenv file."""

import pytest
from neo4j.exceptions import Neo4jError

from neo4j_anonimos import InputError
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.drivers import open_driver, variables
from neo4j_anonimos.ends.database.settings import Connection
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


@pytest.mark.parametrize(
    ("code", "message", "says"),
    [
        ("Transaction.TransactionHookFailed", "You have exceeded the logical size limit", "In Aura, that is the limit"),
        (
            "Statement.SyntaxError",
            "Graph access operations are not supported on composite databases.",
            "aliases points to",
        ),
    ],
)
def test_errors_of_servers_that_cannot_run_here_name_their_cause(code, message, says):
    error = Neo4jError._hydrate_neo4j(code=f"Neo.ClientError.{code}", message=message)
    with open_driver("bolt://127.0.0.1:1", None) as driver:  # It never connects.
        assert says in str(Database(driver, None).explain(error))
