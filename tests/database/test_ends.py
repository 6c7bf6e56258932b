"""The contract of the ends, from Neo4j to each of its destinations."""

import csv

import networkx as nx
import pytest

from neo4j_anonimos import Output, Selection, advise_database, audit_database, publish, verify_database
from tests.ends import Contract, Ends
from tests.graphs import weighted, weights_of
from tests.keys import SECRET

TRUST = Selection(query="MATCH ()-[r:TRUSTS]->() WHERE r.trust > 0 RETURN r", property="trust", node_key="name")


class InPlace(Ends):
    can_hide_names = False

    def __init__(self, source, target, folder):
        self.source, self.target, self.folder = source, target, folder

    @property
    def where(self):
        return {}

    def load(self, graph):
        """A relationship that is not in the graph stays, with its published weight, and is no longer selected."""
        self.source.rows("MATCH ()-[r:TRUSTS]->() SET r.trust = 0")
        self.source.rows(
            "UNWIND $edges AS e MERGE (a:Person {name: e[0]}) MERGE (b:Person {name: e[1]}) "
            "MERGE (a)-[r:TRUSTS]->(b) SET r.trust = e[2]",
            edges=weights_of(graph),
        )

    def publish(self, options, key=SECRET):
        return publish(self.source.driver, TRUST, options, key=key, **self.where)

    def verify(self):
        return verify_database(self.source.driver, TRUST, **self.where)

    def audit(self):
        return audit_database(self.source.driver, TRUST, **self.where)

    def advise(self, options):
        return advise_database(self.source.driver, TRUST, options)

    def published(self):
        return self.source.record() and nx.DiGraph(self.source.graph("trust_anon"))


class Clone(InPlace):
    can_hide_names = True

    @property
    def where(self):
        return {"output": Output(replace=True), "target": self.target.driver}

    def published(self):
        return nx.DiGraph(self.target.graph("trust")) if self.target.contents() else None


class ImportFiles(Clone):
    can_be_read = False

    @property
    def where(self):
        return {"output": Output(replace=True, to_files=self.folder)}

    def published(self):
        def rows(kind):
            for path in self.folder.glob(f"{kind}-*.csv"):
                for row in csv.DictReader(path.read_text().splitlines()):
                    yield {title.partition(":")[0] or title.partition("(")[0]: cell for title, cell in row.items()}

        if not self.folder.exists():
            return None
        names = {row[":ID"]: row["name"] for row in rows("nodes")}
        ends = (":START_ID", ":END_ID")
        return weighted((*(names[row[end]] for end in ends), float(row["trust"])) for row in rows("relationships"))


@pytest.mark.parametrize(("kind", "version"), [(InPlace, "2026"), (Clone, "5.26"), (ImportFiles, "5.26")])
class TestEnds(Contract):
    @pytest.fixture
    def ends(self, kind, source, target, tmp_path):
        return kind(source, target, tmp_path / "import")
