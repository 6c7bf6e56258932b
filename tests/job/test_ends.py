"""The contract of the ends, for those that need no server."""

from dataclasses import replace

import networkx as nx
import pytest

from neo4j_anonimos import advise, advise_file, anonymize, anonymize_file, audit, audit_file, verify, verify_file
from tests.ends import PEOPLE, QUICK, Contract, Ends
from tests.graphs import read_csv, write_csv
from tests.keys import SECRET


class File(Ends):
    def __init__(self, folder):
        self.files = folder / "in.csv", folder / "out.csv"

    def load(self, graph):
        write_csv(self.files[0], graph)

    def publish(self, options, key=SECRET):
        return anonymize_file(*self.files, options, key=key)

    def verify(self):
        return verify_file(*self.files)

    def audit(self):
        return audit_file(*self.files)

    def advise(self, options):
        return advise_file(self.files[0], options)

    def published(self):
        return read_csv(self.files[1], nx.DiGraph) if self.files[1].exists() else None


class Graph(Ends):
    can_hide_names = False

    def __init__(self, _):
        self.last = None

    def load(self, graph):
        self.original = graph

    def publish(self, options, key=SECRET):
        made = anonymize(self.original, options, key=key, earlier=self.last)
        self.last = made if made.summary.verified else self.last
        return made.summary

    def verify(self):
        return verify(self.original, self.last)

    def audit(self):
        return audit(self.original, self.last)

    def advise(self, options):
        return advise(self.original, options)

    def published(self):
        return self.last and self.last.graph


class Frame(Graph):
    can_hide_names = True

    def load(self, graph):
        self.original = nx.to_pandas_edgelist(graph)

    def published(self):
        return self.last and nx.from_pandas_edgelist(self.last.graph, edge_attr="weight", create_using=nx.DiGraph)


class TestEnds(Contract):
    @pytest.fixture(params=[File, Frame, Graph])
    def ends(self, request, tmp_path):
        return request.param(tmp_path)

    def test_a_stable_ranking_among_fewer_nodes_starts_afresh(self, ends):
        job = replace(QUICK, stable=True, preserve="degree", top=3)
        ends.night(PEOPLE, job)
        assert "All weights are new" in str(ends.publish(replace(job, among=[*PEOPLE][:12])))


def test_a_graph_s_edge_is_followed_by_its_own_arrow():
    graph = nx.DiGraph([("a", "b", {"weight": 9}), ("b", "a", {"weight": 2}), ("b", "c", {"weight": 1})])
    job = replace(QUICK, stable=True, undirected=True, max_removed=1)
    first = anonymize(graph, job, key=SECRET)
    kept = first.graph.edges["b", "a"]["weight"]
    first.graph.edges["b", "a"]["weight"] = 2  # Its owner may change the result.
    graph.remove_edge("a", "b")
    assert anonymize(graph, job, key=SECRET, earlier=first).graph.edges["b", "a"]["weight"] == kept
