"""The first job file."""

import re
import tomllib

from tests.database.servers import other_direction
from tests.installed import installed


@other_direction
def test_init_chooses_as_a_person_would(source, tmp_path):
    source.rows("CREATE CONSTRAINT FOR (n:P) REQUIRE n.pid IS UNIQUE")
    source.rows(
        "UNWIND range(0, 24) AS i CREATE (n:P {pid: 500 + i, name: 'n' + i}) SET n:$('Tag' + i % 3) "
        "WITH collect(n) AS ring CREATE (f:Film {title: 'x'}) WITH * UNWIND range(0, 24) AS i "
        "WITH ring[i] AS a, ring[(i + 1) % 25] AS b, f, {a: 1735689600000 + i, amount: 1 + i * i % 7} AS both, i "
        "CREATE (a)-[r:PAID]->(b)-[back:PAID]->(a), (a)-[:SAW {stars: 1 + i % 5}]->(f) "
        "SET r = both, back = both, r.ab = 2 * i + 1, back.ab = 2 * i + 2"
    )
    source.rows("MATCH (:P {pid: 500})-[r:PAID]-(:P {pid: 501}) REMOVE r.amount")
    ran = installed("init", "job.toml", folder=tmp_path)
    assert ("from :P to :P\n" in ran.out, "It looks like a time" in ran.out, "It looks like an id" in ran.out) == (
        True,
    ) * 3
    text = (tmp_path / "job.toml").read_text()
    (job,) = tomllib.loads(text)["job"]
    assert (job["property"], job["label-key"]["P"], job["reciprocal"]) == ("amount", "pid", True)
    assert len({*re.findall(r"(?:node|label)-key = .*", text)}) == 1
    assert installed("run", "job.toml", folder=tmp_path).code == 0


@other_direction
def test_init_prefers_a_weight_that_every_relationship_has(source, tmp_path):
    source.rows(
        "UNWIND range(1, 12) AS i CREATE (:Order {id: i})-[:LINE {unitPrice: 2.5 * i, quantity: 1 + i % 3, "
        "discount: CASE WHEN i < 9 THEN 0.1 ELSE 0 END}]->(:Product {id: i})"
    )
    assert installed("init", "$job.toml", folder=tmp_path).code == 0
    written = tomllib.loads((tmp_path / "$job.toml").read_text())
    assert (written["version"], written["job"][0]["property"], written["key-file"]) == (2, "quantity", "$$job.key")
    assert installed("run", "$job.toml", folder=tmp_path).code == 0
