"""Asking about nodes or relationships by their ids."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP, NUMBER
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.support.arrays import Flags, Floats, Ints


class Entities(NamedTuple):
    """Nodes, or relationships."""

    noun: str
    each: str
    """Cypher that finds the one at each place i of $ids."""
    variable: str

    def texts(self, database: Database, ids: Ints) -> list[str]:
        return (database.node_ids if self is NODES else database.relationship_ids).texts(ids)

    def numbers(self, reading: Reading, ids: Ints, expression: str, stage: str) -> Floats:
        """What the expression gives for each. NaN for one that has gone, or that it gives no number for."""
        statement = f"{self.each} WITH i, {expression} AS v WHERE v IS :: {NUMBER} RETURN collect(i), collect(v)"
        found = np.full(len(ids), np.nan)
        for batch in reading.batches(len(ids), stage):
            ((places, values),) = reading.rows(statement, {"ids": self.texts(reading.database, ids[batch])})
            found[batch[places]] = values
        return found

    def still_there(self, reading: Reading, ids: Ints) -> Flags:
        return self.numbers(reading, ids, "0", "Leaving out what was deleted meanwhile") == 0


NODES = Entities("node", EACH_NODE, "n")
RELATIONSHIPS = Entities("relationship", EACH_RELATIONSHIP, "r")
