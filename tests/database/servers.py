"""Looking at a test server with plain Cypher."""

import neo4j
import networkx as nx
import pytest

from tests.keys import SECRET

ALL = "MATCH ()-[r:TRUSTS]->() RETURN r"
JOB = ("--query", ALL, "--property", "trust", "--node-key", "name")
KEY, NO_TARGET = {"ANONIMOS_KEY": SECRET}, {"ANONIMOS_TARGET_URI": ""}
# For slow tests that use both servers anyway: clone from 5.26 to 2026 only.
one_direction = pytest.mark.parametrize("version", ["5.26"])
other_direction = pytest.mark.parametrize("version", ["2026"])


def quoted(name):
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def taking_turns(names, cases):
    """Parametrize, with the two versions taking turns as the source."""
    rows = [(*case, ("5.26", "2026")[place % 2]) for place, case in enumerate(cases)]
    return pytest.mark.parametrize((*names, "version"), rows, ids=str)


class Db:
    def __init__(self, server):
        self.server = server
        self.connect()

    def connect(self):
        login = (self.server.username, self.server.password)
        self.driver = neo4j.GraphDatabase.driver(self.server.uri, auth=login, notifications_min_severity="OFF")

    def close(self):
        self.driver.close()

    def rows(self, statement, **parameters):
        with self.driver.session() as session:
            return [tuple(row) for row in session.run(statement, parameters)]

    def value(self, statement, **parameters):
        return self.rows(statement, **parameters)[0][0]

    def wipe(self):
        for kind in ("CONSTRAINT", "INDEX"):
            for name, type_name in self.rows(f"SHOW {kind} YIELD name, type"):
                if type_name != "LOOKUP":
                    self.rows(f"DROP {kind} $name IF EXISTS", name=name)
        self.rows("MATCH (n) WHERE n.essay IS NOT NULL CALL (n) { REMOVE n.essay } IN TRANSACTIONS OF 5 ROWS")
        for match in ("()-[n]->()", "(n)"):
            size, deleted = 1500, 1
            while deleted:
                try:
                    deleted = self.value(f"MATCH {match} WITH n LIMIT {size} DELETE n RETURN count(*)")
                except neo4j.exceptions.TransientError:  # Our servers allow a transaction only 16 MB.
                    if not (size := size // 2):
                        raise

    def load(self, graph):
        made = self.rows(
            "UNWIND $names AS name CREATE (n:Person {name: name}) RETURN name, elementId(n)", names=list(graph)
        )
        ids = dict(made)
        edges = [[ids[u], ids[v], weight, row] for row, (u, v, weight) in enumerate(graph.edges(data="weight"))]
        for first in range(0, len(edges), 4000):
            self.rows(
                "UNWIND $edges AS e MATCH (a) WHERE elementId(a) = e[0] MATCH (b) WHERE elementId(b) = e[1] "
                "CREATE (a)-[:TRUSTS {trust: e[2], row: e[3]}]->(b)",
                edges=edges[first : first + 4000],
            )
        return graph

    def graph(self, name, kind=nx.MultiDiGraph):
        """Edges are keyed by their `row` where they have one."""
        graph = kind()
        for u, v, row, weight in self._edges("[a.name, b.name, r.row, r[$name]]", ":TRUSTS", name=name):
            graph.add_edge(u, v, row, weight=weight)
        return graph

    def contents(self, ignoring=None):
        """Everything, or everything but one property and our own bookkeeping nodes."""
        nodes = self.rows("MATCH (n) RETURN elementId(n), labels(n), properties(n)")
        for *_, properties in nodes:
            properties.pop("confirmed_at", None)  # A run that changes nothing still notes that it ran.
        edges = self._edges("[elementId(r), elementId(a), elementId(b), type(r), properties(r)]")
        if ignoring:
            nodes = [node for node in nodes if not any(label.startswith("Anonimos") for label in node[1])]
            edges = [(*edge[:4], {k: v for k, v in edge[4].items() if k != ignoring}) for edge in edges]
        return {row[0]: tuple(row[1:]) for row in nodes + edges}

    def _edges(self, row, kind="", **parameters):
        """A record for each node, which the driver reads much faster than one for each relationship."""
        return [
            edge
            for (edges,) in self.rows(f"MATCH (a) RETURN [(a)-[r{kind}]->(b) | {row}]", **parameters)
            for edge in edges
        ]

    def record(self):
        rows = self.rows("MATCH (n:AnonimosRelease) RETURN properties(n)")
        assert len(rows) <= 1
        return rows[0][0] if rows else None

    def shape(self, ignoring=()):
        """Everything but ids, the record, and some properties and labels, in an order of its own."""

        def seen(labels, properties):
            return sorted({*labels} - {*ignoring}), sorted(
                item for item in properties.items() if item[0] not in ignoring
            )

        found = self.contents(ignoring="no property")
        nodes = {name: repr(seen(*each)) for name, each in found.items() if len(each) == 2}
        links = [
            (nodes[each[0]], nodes[each[1]], seen([each[2]], each[3])) for each in found.values() if len(each) == 4
        ]
        return sorted(nodes.values()), sorted(map(repr, links))
