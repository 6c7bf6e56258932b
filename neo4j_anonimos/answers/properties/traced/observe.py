"""Recording the comparisons of sums of weights that any function makes (the paper's section 2)."""

import math
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Facts, InequalityFacts
from neo4j_anonimos.answers.model.inequalities import with_hashes
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.traced import Traced
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.networkx_graphs import to_networkx
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.monitor import Monitor

Terms = dict[int, Fraction]
Comparison = Callable[[Any, Any], bool]


def observe(kept: Traced, inputs: ObservationInput) -> list[Facts]:
    return [trace(function, inputs.topology, inputs.costs, inputs.workers.monitor) for function in kept.options.traced]


def trace(function: Callable[[Any], Any], topology: Topology, costs: Costs, monitor: Monitor) -> InequalityFacts:
    monitor.step("Tracing")
    record = _Record(costs, monitor)
    weights = [Sum(record, {edge: Fraction(1)}) for edge in range(topology.edge_count)]
    _refuse_weights_in(function(to_networkx(topology, weights)))
    if record.refusal:  # The function caught it, and went on with something that we did not record.
        raise record.refusal
    return record.facts()


def _refuse_weights_in(result: Any) -> None:
    """Walk the result, which also runs a generator to its end."""
    if isinstance(result, Sum):
        raise InputError(
            "The traced function returns a weight or a sum of weights, which no release keeps. "
            "Return only its decisions, such as nodes, edges or paths."
        )
    if isinstance(result, str | bytes) or hasattr(result, "adj") or not hasattr(result, "__iter__"):
        return
    items = result.values() if hasattr(result, "values") else result
    for item in items:
        _refuse_weights_in(item)


class _Record:
    """Holds the secret costs, so that a `Sum` holds none. The column after the edges is the constant 1."""

    def __init__(self, costs: Costs, monitor: Monitor):
        self.unit = len(costs.weights)
        self.refusal: InputError | None = None
        self._values = [*costs.fractions(), Fraction(1)]
        self._nudges = [*costs.nudges.tolist(), 0]
        self._inequalities: set[tuple[tuple[int, float], ...]] = set()
        self._monitor = monitor

    def decide(self, terms: Terms, comparison: Comparison, threshold: Any) -> bool:
        """Compare the sum of `terms` with zero, and record which side it is on.

        `threshold` is the plain number that the function compared with, if it did.
        """
        self._monitor.check()
        side: Any = sum(factor * self._values[column] for column, factor in terms.items())
        if terms.keys() <= {self.unit}:
            return comparison(side, 0)
        if side == 0 and threshold:
            # A weight right on the user's threshold goes to the side that gives the same outcome.
            side = next((sign for sign in (1, -1) if comparison(sign, 0) == comparison(0, 0)), 0)
            if not side:
                self.refuse("finds a weight equal to a number, and keeping that would publish the weight")
        if side == 0:
            one_sided = len({factor > 0 for factor in terms.values()}) == 1
            if threshold == 0 and one_sided and comparison(next(iter(terms.values())), 0) != comparison(0, 0):
                self.refuse("finds a weight equal to zero, and no new weight is zero")
            side = sum((factor * self._nudges[column] for column, factor in terms.items()), Fraction(0))
        largest = max(abs(factor) for column, factor in terms.items() if column != self.unit)
        scale = largest if side > 0 else -largest
        self._inequalities.add(tuple(sorted((column, float(factor / scale)) for column, factor in terms.items())))
        return comparison(side, 0)

    def refuse(self, deed: str) -> NoReturn:
        self.refusal = InputError(
            f"The traced function {deed}. It may only add and subtract weights, scale them by numbers, "
            "and compare the results with <, <=, > and >=."
        )
        raise self.refusal

    def facts(self) -> InequalityFacts:
        """Sorted, so that the order of the comparisons is forgotten. Inequalities that any positive costs satisfy
        go."""
        inequalities = sorted(index for index in self._inequalities if any(factor < 0 for _, factor in index))
        columns = np.array([column for index in inequalities for column, _ in index], dtype=np.int64)
        data = np.array([factor for index in inequalities for _, factor in index], dtype=np.float64)
        starts = np.cumsum([0, *map(len, inequalities)])
        return InequalityFacts(
            with_hashes(sparse.csr_array((data, columns, starts), shape=(len(inequalities), self.unit + 1)))
        )


def _comparing(comparison: Comparison) -> Any:
    def method(self: "Sum", other: Any) -> Any:
        if isinstance(other, numbers.Real) and not math.isfinite(other):
            return comparison(0, other)
        difference = self.__sub__(other)
        if difference is NotImplemented:
            return difference
        return self._record.decide(difference._terms, comparison, None if isinstance(other, Sum) else other)

    return method


def _refusing(deed: str) -> Any:
    return lambda self, *_, **__: self._record.refuse(deed)


class Sum:
    """A linear combination of edge costs, which stands in for a number."""

    __slots__ = ("_record", "_terms")

    def __init__(self, record: _Record, terms: Terms):
        self._record = record
        self._terms = terms

    def __add__(self, other: Any) -> Any:
        if isinstance(other, numbers.Real):
            if not math.isfinite(other):
                return other
            other = Sum(self._record, {self._record.unit: _as_typed(other)})
        if not isinstance(other, Sum):
            return NotImplemented
        terms = dict(self._terms)
        for column, factor in other._terms.items():
            if total := terms.pop(column, 0) + factor:
                terms[column] = total
        return Sum(self._record, terms)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Sum):
            self._record.refuse("multiplies two weights")
        if not isinstance(other, numbers.Real):
            return NotImplemented
        scale = _as_typed(other)
        return Sum(self._record, {column: factor * scale for column, factor in self._terms.items() if scale})

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Sum):
            self._record.refuse("divides by a weight")
        return self * (1 / _as_typed(other))

    def __sub__(self, other: Any) -> Any:
        return self + -other if isinstance(other, Sum | numbers.Real) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> "Sum":
        return self * -1

    def __pos__(self) -> "Sum":
        return self

    def __copy__(self) -> "Sum":
        return self  # A copy must write to the same record.

    def __deepcopy__(self, _: Any) -> "Sum":
        return self

    def __abs__(self) -> "Sum":
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __repr__(self) -> str:
        return "<traced weight>"

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__, __eq__ = _comparing(operator.lt), _comparing(operator.le), _comparing(operator.eq)
    __gt__, __ge__, __ne__ = _comparing(operator.gt), _comparing(operator.ge), _comparing(operator.ne)
    __float__ = __complex__ = _refusing("converts a weight to float")
    __int__ = __index__ = __round__ = __trunc__ = __floor__ = __ceil__ = _refusing("rounds a weight")
    __rtruediv__ = __rfloordiv__ = __rmod__ = _refusing("divides by a weight")
    __floordiv__ = __mod__ = __divmod__ = _refusing("rounds a weight")
    __pow__ = __rpow__ = _refusing("takes a power with a weight")
    __hash__ = _refusing("uses a weight as a key or in a set")
    __reduce_ex__ = _refusing("pickles a weight")


def _as_typed(number: Any) -> Fraction:
    return Fraction(number) if isinstance(number, numbers.Rational) else Fraction(repr(float(number)))
