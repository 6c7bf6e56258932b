"""Asking about nodes or relationships by their ids."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.support.arrays import Flags, Ints


class Entities(NamedTuple):
    """Nodes, or relationships."""

    noun: str
    each: str
    """Cypher that finds the one at each place i of $ids."""
    variable: str

    def texts(self, database: Database, ids: Ints) -> list[str]:
        return (database.node_ids if self is NODES else database.relationship_ids).texts(ids)

    def still_there(self, reading: Reading, ids: Ints) -> Flags:
        found = np.zeros(len(ids), dtype=np.bool_)
        for batch in reading.batches(len(ids), "Leaving out what was deleted meanwhile"):
            places = reading.value(f"{self.each} RETURN collect(i)", {"ids": self.texts(reading.database, ids[batch])})
            found[batch[places]] = True
        return found


NODES = Entities("node", EACH_NODE, "n")
RELATIONSHIPS = Entities("relationship", EACH_RELATIONSHIP, "r")
