"""The main job, while another process makes 50 writes a second. Its log says what the job can have read."""

import itertools
import math
import time
from collections import defaultdict

import networkx as nx

from tests.database.busy import busy, writes_in
from tests.database.servers import JOB, KEY, NO_TARGET
from tests.graphs import social
from tests.installed import installed

SOURCES = (0, 1, 2)
ROUTES = (*JOB, *(flag for each in SOURCES for flag in ("--source", each)))
CLONE = (*ROUTES, "--keep-node-property", "seen", "--keep-relationship-property", "row", "--stable")
WEIGHTS = "MATCH (a)-[r:TRUSTS]->(b) WHERE r.{0} IS NOT NULL RETURN collect([a.name, b.name, r.row, r.{0}])"


def weights_in(db, name):
    return {(a, b, row): weight for a, b, row, weight in db.value(WEIGHTS.format(name))}


def states_between(first, log, start, end):
    """Each weight that each relationship had in that time, with None if it was ever absent."""
    while writes_in(log)[-1]["began"] < end:
        time.sleep(0.05)
    states = defaultdict(lambda: [None], {edge: [weight] for edge, weight in first.items()})
    for write in itertools.takewhile(lambda each: each["began"] <= end, writes_in(log)):
        for *edge, weight in write["touched"]:
            earlier = [] if write["ended"] < start else states[*edge]
            states[*edge] = [*earlier, weight]
    return {edge: found for edge, found in states.items() if any(found)}


def graph_of(weights):
    graph = nx.MultiDiGraph()
    graph.add_edges_from((*edge, {"weight": weight}) for edge, weight in weights.items())
    return graph


def check_exact(release, states, *, in_place):
    """No route may be longer, at its relationships' lowest weights, than the best one at their highest.

    Returns how many routes that was asked of. In place, those that may have lost a relationship are not.
    """
    lowest = {edge: min(filter(None, found)) for edge, found in states.items()}
    highest = {edge: max(found) for edge, found in states.items() if None not in found}
    assert highest.keys() <= release.keys() <= lowest.keys()
    published, cheap, dear, checked = graph_of(release), graph_of(lowest), graph_of(highest), 0
    for source in SOURCES:
        at_most = nx.single_source_dijkstra_path_length(dear, source)
        over_lost = {}
        if in_place:
            reach, detours = nx.single_source_dijkstra_path_length(cheap, source), cheap.copy()
            lost = [edge for edge in lowest.keys() - release.keys() if edge[0] in reach]
            detours.add_node("lost")
            detours.add_weighted_edges_from(("lost", edge[1], reach[edge[0]] + lowest[edge]) for edge in lost)
            over_lost = nx.single_source_dijkstra_path_length(detours, "lost")
        for node, route in nx.single_source_dijkstra_path(published, source).items():
            if node in at_most and over_lost.get(node, math.inf) > at_most[node] + 1e-9:
                steps = (min(published[a][b], key=lambda row: release[a, b, row]) for a, b in itertools.pairwise(route))
                cost = sum(lowest[*ends, row] for ends, row in zip(itertools.pairwise(route), steps, strict=True))
                assert cost <= at_most[node] + 1e-9, (source, node)
                checked += 1
    return checked


def test_a_database_in_use(source, target, tmp_path):
    source.load(social(700, 4))
    source.rows("MATCH (n) SET n.seen = 'u'")
    first, log = weights_in(source, "trust"), tmp_path / "writes.jsonl"
    jobs = [(ROUTES, NO_TARGET), (CLONE, {}), *[((*CLONE, "--replace", "--strict"), {})] * 3]
    with busy(source.server, log):
        for flags, where in jobs:
            start = time.time()
            ran = installed("publish", *flags, "--json", env=KEY | where)
            assert (ran.code, ran.json.get("verified")) == (0, True), ran.err
            release = weights_in(source, "trust_anon") if where else weights_in(target, "trust")
            states = states_between(first, log, start, time.time())
            assert check_exact(release, states, in_place=bool(where)) > (100 if where else 2000)
        for where in (NO_TARGET, {}):
            ran = installed("verify", *JOB, "--json", env=KEY | where)
            assert (ran.code, ran.json["since_release"]["intact"]) == (1, True), ran.out
    writes = writes_in(log)
    assert len(writes) > 25 * (writes[-1]["ended"] - writes[0]["began"])
