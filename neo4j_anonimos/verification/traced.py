"""Checking a traced function, by running it."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from neo4j_anonimos.arrays import Floats
from neo4j_anonimos.networkx_graphs import to_networkx
from neo4j_anonimos.topology import Topology


def same_result(function: Callable[[Any], Any], topology: Topology, original: Floats, release: Floats) -> bool:
    """Whether the function gives on the release what it gives on the original, however ties fall there."""
    result = result_of(function, to_networkx(topology, release.tolist()))
    if result == result_of(function, to_networkx(topology, original.tolist())):
        return True
    # An infinitesimal step towards the release breaks the original's ties its way, and changes nothing else.
    step = Fraction(1, 10**700)
    pairs = zip(original.tolist(), release.tolist(), strict=True)
    nudged = [Fraction(repr(old)) * (1 - step) + Fraction(new) * step for old, new in pairs]
    return bool(result == result_of(function, to_networkx(topology, [_Exact(cost) for cost in nudged])))


def result_of(function: Callable[[Any], Any], graph: Any) -> Any:
    """The function's result, in a form that == compares by content."""
    return _comparable(function(graph))


def _comparable(value: Any) -> Any:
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
        finite = [Fraction(repr(o)) if isinstance(o, float) and abs(o) < float("inf") else o for o in others]
        result = getattr(Fraction, name)(self, *finite)
        return _Exact(result) if isinstance(result, Fraction) else result

    setattr(_Exact, name, method)


for _name in ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "neg", "abs", "lt", "le", "gt", "ge"):
    _keep_exact(f"__{_name}__")
