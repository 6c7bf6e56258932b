"""Checking a traced function, by running it."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput, outcome
from neo4j_anonimos.graph.networkx_graphs import to_networkx
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats

STEP = Fraction(1, 10**700)
COMPARISONS = ("lt", "le", "gt", "ge")


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    for function in kept.options.traced:
        called = getattr(function, "__name__", "The traced function")
        wrong = [] if _same_result(function, inputs.topology, *inputs.costs()) else [called]
        yield outcome(1, wrong, "{} gives another result on the release.".format)


def _same_result(function: Callable[[Any], Any], topology: Topology, original: Floats, release: Floats) -> bool:
    """Whether the function gives on the release what it gives on the original, however ties fall there."""

    def result_on(costs: list[Any]) -> Any:
        return _comparable(function(to_networkx(topology, costs)))

    result = result_on(release.tolist())
    if result == result_on(original.tolist()):
        return True
    # An infinitesimal step towards the release breaks the original's ties its way, and changes nothing else.
    pairs = zip(original.tolist(), release.tolist(), strict=True)
    nudged = [Fraction(repr(old)) * (1 - STEP) + Fraction(new) * STEP for old, new in pairs]
    return bool(result == result_on([*map(_Exact, nudged)]))


def _comparable(value: Any) -> Any:
    """In a form that == compares by content."""
    if hasattr(value, "adj") and hasattr(value, "edges"):  # A graph: its nodes and edges, without weights.
        pair = tuple if value.is_directed() else frozenset
        return set(value), {(pair(edge[:2]), *edge[2:]) for edge in value.edges}
    if isinstance(value, set | frozenset | str | bytes):
        return value
    if hasattr(value, "items"):
        return {key: _comparable(item) for key, item in value.items()}
    if hasattr(value, "__iter__"):
        return [_comparable(item) for item in value]
    return value


class _Exact(Fraction):
    """A fraction that stays one when it meets a float, as in `slack / 2.0`."""


def _keep_exact(name: str) -> None:
    def method(self: Fraction, *others: Any) -> Any:
        exact = [Fraction(repr(each)) if isinstance(each, float) and math.isfinite(each) else each for each in others]
        threshold = exact[0] if name in COMPARISONS and type(exact[0]) in (int, Fraction) else 0
        if threshold and abs(Fraction(self) - threshold) < STEP * 10**350:
            # The step breaks ties between sums. It must not carry a weight over a threshold.
            self = Fraction(threshold)
        result = getattr(Fraction, f"__{name}__")(self, *exact)
        return _Exact(result) if isinstance(result, Fraction) else result

    setattr(_Exact, f"__{name}__", method)


for _name in ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "neg", "abs", *COMPARISONS):
    _keep_exact(_name)
