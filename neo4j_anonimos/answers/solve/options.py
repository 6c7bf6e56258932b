"""The settings that the solver uses. None of them says what is kept."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neo4j_anonimos.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class WeightLimits:
    """What the new weights must look like."""

    inverted: bool
    """Whether a published weight is 1 / the model's variable."""
    strength: bool
    minimum: float | None
    maximum: float | None
    integers: bool
    k_anonymity: int | None
    mu: float | None
    fixes_scale: bool

    @property
    def allowed(self) -> tuple[float, float]:
        """The lowest and highest weight."""
        lowest = self.minimum or 0.0
        highest = self.maximum or np.inf
        return (max(np.ceil(lowest), 1.0), np.floor(highest)) if self.integers else (lowest, highest)

    @property
    def allowed_costs(self) -> tuple[float, float]:
        """The same for the model's variables."""
        lowest, highest = self.allowed
        if not self.inverted:
            return lowest, highest
        return 1 / highest, 1 / lowest if lowest else np.inf

    def nearest(self, weights: Floats) -> Floats:
        """The nearest weights that are allowed."""
        return np.clip(np.rint(weights) if self.integers else weights, *self.allowed)

    def cost_bounds(self, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
        """Bounds on published weights as bounds on costs. 0 and infinity mean none."""
        if self.integers:  # Inequalities are strict, so widen them to admit the bounds themselves.
            lowest = np.maximum(np.ceil(lowest), 1) - 0.4
            highest = np.floor(highest) + 0.4
        with np.errstate(divide="ignore"):
            return (1 / highest, 1 / lowest) if self.inverted else (lowest, highest)


@dataclass(frozen=True, kw_only=True)
class SolverOptions:
    """How to find them."""

    solver: str
    objective: str | None
    coefficients: Mapping[int, float]
    """By edge."""
    prefers_program: bool
    """Whether `auto` should take a linear program even where none is needed."""
    solution: Path | None
