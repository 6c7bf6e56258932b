"""What holds for every source and destination. A new pair of them is a subclass of `Ends`, and one of `Contract`."""

from dataclasses import replace

import networkx as nx
import pytest

from neo4j_anonimos import ExposureError, InputError, Options
from tests.graphs import social, weighted, weights_of
from tests.judge import assert_routes_kept
from tests.keys import OTHER_SECRET, SECRET

PEOPLE = nx.relabel_nodes(social(24, 3), lambda node: f"person {node}")
QUICK = Options(solver="fast", audit=False, meaning="strength")


class Ends:
    """The verbs of the public API, on one source and one destination. `load` puts a graph into the source."""

    can_hide_names = True
    can_be_read = True
    """By `verify` and `audit`."""

    def load(self, graph): ...
    def publish(self, options, key=SECRET): ...
    def verify(self): ...
    def audit(self): ...
    def advise(self, options): ...

    def published(self):
        """The release as a NetworkX graph, read by plain code, or None."""

    def night(self, graph, options, key=SECRET):
        self.load(graph)
        return self.publish(options, key)


def in_order(graph):
    return sorted(weights_of(graph))


class Contract:
    """Its subclass has the fixture `ends`."""

    def test_a_release_is_exact_and_blind(self, ends):
        assert ends.night(PEOPLE, QUICK).verified
        first = ends.published()
        assert_routes_kept(PEOPLE, first, meaning="strength")
        ends.night(weighted((a, b, 4 * weight) for a, b, weight in reversed(weights_of(PEOPLE))), QUICK)
        assert in_order(ends.published()) == in_order(first)

    def test_verify_and_audit_take_the_options_from_the_record(self, ends):
        summary = ends.night(PEOPLE, replace(QUICK, preserve="degree", top=3, audit=True, max_exposure="high"))
        assert summary.audit.kept == summary.kept
        if ends.can_be_read:
            checked, audit = ends.verify(), ends.audit()
            assert (checked.verified, checked.kept, audit.kept) == (True, summary.kept, summary.kept)
            ends.load(weighted((a, b, 1 / weight) for a, b, weight in weights_of(PEOPLE)))
            assert not ends.verify().verified

    def test_a_dry_run_advice_and_a_refusal_write_nothing(self, ends):
        assert not ends.night(PEOPLE, replace(QUICK, dry_run=True)).verified
        assert ends.advise(Options(preserve="degree", top=1, max_exposure="high")).recommended
        with pytest.raises(ExposureError):
            ends.publish(Options(preserve="nearest", k=1))
        assert ends.published() is None

    def test_a_job_that_protects_less_is_refused_until_overwrite(self, ends):
        safe = replace(QUICK, hide_strongest=3, withhold="person 5")
        ends.night(PEOPLE, safe)
        before = in_order(ends.published())
        for less in ({"hide_strongest": None}, {"hide_strongest": 2}, {"meaning": "cost"}, {"withhold": ()}):
            with pytest.raises(InputError, match="give --overwrite"):
                ends.publish(replace(safe, **less))
        assert in_order(ends.published()) == before
        assert "Accepted by --overwrite" in str(ends.publish(replace(QUICK, overwrite=True)))
        assert ends.publish(replace(QUICK, strict=True)).verified

    def test_pseudonyms_stay_and_so_does_their_key(self, ends):
        hiding = replace(QUICK, pseudonymize=True)
        if not ends.can_hide_names:
            with pytest.raises(InputError, match="seudonym"):
                ends.night(PEOPLE, hiding)
            return
        ends.night(PEOPLE, hiding)
        assert {*ends.published()}.isdisjoint(PEOPLE)
        with pytest.raises(InputError, match="Real names would replace"):
            ends.publish(QUICK)
        with pytest.raises(InputError, match="come from another key"):
            ends.publish(hiding, key=OTHER_SECRET)

    def test_a_half_loaded_source_is_refused(self, ends):
        ends.night(PEOPLE, QUICK)
        with pytest.raises(InputError, match="fully loaded"):
            ends.night(PEOPLE.edge_subgraph([*PEOPLE.edges][:70]), QUICK)
        assert ends.publish(replace(QUICK, max_removed=0.7)).verified

    def test_keeping_more_goes_on_and_is_named(self, ends):
        job = replace(QUICK, preserve="degree", top=5, strict=True)
        ends.night(PEOPLE, job)
        assert ends.publish(replace(job, preserve=("degree", "pagerank"))).new == ("--preserve pagerank",)
        assert ends.publish(replace(job, top=3)).new == ()

    def test_a_stable_job_that_protects_more_starts_afresh(self, ends):
        job = replace(QUICK, stable=True, strict=True)
        ends.night(PEOPLE, job)
        for withheld in (["person 5"], ["person 5", "person 6"]):
            assert "All weights are new" in str(ends.publish(replace(job, withhold=withheld)))
        again = ends.publish(replace(job, withhold=withheld))
        assert ("All weights are new" in str(again), again.changes["moved"]) == (False, 0)

    def test_a_sample_stays_as_the_graph_grows(self, ends):
        job = replace(QUICK, stable=True, sample_sources=5)
        first = ends.night(PEOPLE, job).sources
        grown = nx.compose(PEOPLE, weighted((f"new {n}", "person 0", 1.0 + n * 7 % 90) for n in range(100)))
        assert ends.night(grown, job).sources == first
