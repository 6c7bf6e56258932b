"""The audit's measures and verdict on figures that are given, which no job can be made to produce."""

import json

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import spearmanr

from neo4j_anonimos import Options
from neo4j_anonimos.answers.verification.k_anonymity import crowd_sizes
from neo4j_anonimos.privacy.auditing.measures import THRESHOLDS
from neo4j_anonimos.privacy.auditing.paper_measures import node_correlations
from neo4j_anonimos.privacy.auditing.recovery import monotone_fit
from neo4j_anonimos.privacy.auditing.verdict import judge, near_line, uncounted_notes
from tests.graphs import social
from tests.ungated import anonymize


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=40))
def test_spearman_with_ties_matches_scipy(rows):
    owners, one, other = np.array(sorted(rows)).T
    groups = [(one[owners == node], other[owners == node]) for node in np.unique(owners)]
    expected = [spearmanr(x, y).statistic for x, y in groups if np.ptp(x) and np.ptp(y)]
    assert node_correlations(owners, one * 1.0, other * 1.0) == pytest.approx(expected)


@given(st.lists(st.integers(1, 20), min_size=1, max_size=12), st.integers(0, 10))
@example([1, 4], 3)  # 0.1 + 0.3 reaches 0.4, but 0.4 - 0.1 is above 0.3.
def test_a_crowd_is_the_weights_that_differ_by_at_most_mu(tenths, mu_in_tenths):
    weights, mu = np.array(tenths) / 10, mu_in_tenths / 10
    expected = [sum(abs(one - other) <= mu for other in weights) for one in weights]
    assert crowd_sizes(np.array([0, len(weights)]), weights, mu).tolist() == expected


def test_cases_worked_on_paper():
    # Rank differences 1, 1, 0, 0: ρ = 1 - 6 * 2 / (4 * 15).
    assert node_correlations(np.zeros(4, int), np.array([1.0, 2, 3, 4]), np.array([2.0, 1, 3, 4])) == pytest.approx(
        [0.8]
    )
    assert crowd_sizes(np.array([0, 4, 5]), np.array([3.0, 1, 9, 2, 2]), 1.0).tolist() == [2, 2, 1, 3, 1]
    assert monotone_fit(np.array([1.0, 2, 3, 4]), np.array([10.0, 30, 20, 40]), np.array([1.0, 2, 3.5])).tolist() == [
        10,
        25,
        32.5,
    ]


def test_harmless_free_edges_do_not_mask_the_used_ones():
    harmless = {"edges": 100, "pair_order": 0.5, "within_10_percent": 0.1, "within_10_percent_gain": 0.0}
    harmless |= {"outsider": {"rank_correlation": 0.0}, "insider": {"rank_correlation": 0.95, "gain": 0.1}}
    classes = dict.fromkeys(("used", "free", "all"), harmless)
    assert judge(classes)[0] == "low"
    assert judge(classes | {"used": harmless | {"outsider": {"rank_correlation": 0.95}}})[0] == "high"
    assert judge(classes | {"used": harmless | {"insider": {"rank_correlation": 0.7, "gain": 0.6}}})[0] == "moderate"


@pytest.mark.parametrize(("alone", "verdict"), [(0.86, "low"), (0.84, "moderate")])
def test_a_correlation_that_the_structure_may_explain_is_named_and_near_the_line(alone, verdict):
    """The figures of routes between chosen nodes, on a real network where strong relationships share neighbours."""

    def scores(edges, outsider, alone):
        sense = {"rank_correlation": outsider, "structure_alone": alone, "gain": (outsider - alone) / (1 - alone)}
        found = {"edges": edges, "outsider": {"rank_correlation": outsider}, "with_sense": sense}
        return found | {"insider": {"gain": None}, "pair_order": None, "within_10_percent_gain": None}

    recovery = {"used": scores(239, 0.87, alone), "free": scores(2600, 0.3, 0.3), "all": scores(2839, 0.3, 0.3)}
    judgement = judge(recovery)
    assert (judgement.verdict, "near the line between low and" in near_line(recovery)) == (verdict, True)
    notes = "".join(uncounted_notes(recovery, judgement.verdict))
    assert ("0.87 on the relationships that the answers depend on does not count" in notes) == (verdict == "low")


def test_a_ledger_holds_a_verdict_near_the_line_and_lets_it_fall_clearly(tmp_path):
    graph, ledger = social(100, 4), tmp_path / "ledger.json"
    options = Options(preserve="spanning-tree", hide_strongest=4, meaning="cost", audit=True, ledger=ledger)
    first = anonymize(graph, options, key="k").summary.audit
    measure, value = first.decided_by["measure"], first.decided_by["value"]
    verdicts = []
    for line in (value - 0.005, value + 0.005, value + 0.3):  # The line moves, as the figure would by chance.
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(THRESHOLDS, measure, (0.01, line))
            found = anonymize(graph, options, key="k").summary.audit
        verdicts.append((found.verdict, found.near_line is not None))
    assert verdicts == [("high", True), ("high", True), ("moderate", False)]
    assert json.loads(ledger.read_text())["verdicts"][0]["verdict"] == "moderate"
