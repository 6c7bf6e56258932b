"""Choosing an engine, and giving it a keyed objective and start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.model.weight_facts import WeightFacts
from neo4j_anonimos.solve.glpk import find_glpsol
from neo4j_anonimos.solve.newton import solve_by_newton
from neo4j_anonimos.solve.relaxation import solve_by_relaxation
from neo4j_anonimos.solve.settings import Means, Shape
from neo4j_anonimos.solve.starts import solve_smoothly
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.watch import Watch

if TYPE_CHECKING:
    from neo4j_anonimos.solve.linear_program import LinearProgram

# About two seconds of GLPK. The choice follows size and never the clock, or a release would not repeat.
GLPK_VARIABLES, GLPK_ROWS = 300, 40_000


def choose_solver(model: Model, means: Means) -> str:
    if means.solver != "auto":
        return means.solver
    if model.direct and not means.prefers_program:
        return "fast"
    return _solver_for_size(model)


def _solver_for_size(model: Model) -> str:
    small = model.linear and model.width <= GLPK_VARIABLES and model.row_count <= GLPK_ROWS
    return "fast" if not small else "glpk" if find_glpsol() else "highs"


@dataclass
class Engine:
    """Solves the models of one job, and remembers how."""

    shape: Shape
    means: Means
    key: Key
    watch: Watch
    solver: str = ""
    method: str = ""
    rows_used: int = 0
    unmet: Sequence[WeightFacts] = ()

    def solve(self, model: Model) -> Floats | None:
        """A cost for each variable and 0 for each free edge, or None if no solution was found."""
        self.solver = choose_solver(model, self.means)
        if self.solver != "fast":
            return self._run(model, self._program(model), "linear program")
        draws = self._draws(model, "start")
        if self.means.objective or self.means.coefficients:
            draws /= self.coefficients(model)  # No optimum here: a dear edge just starts small.
        if model.weight_facts:
            costs, self.unmet = solve_smoothly(model, draws, self.watch)
            self.method = "the Gauss-Newton method"
            return None if costs is None else costs * model.variables
        start = model.start(draws)
        if model.direct:
            self.method = "direct construction"
            return model.costs(start)
        # Constants may contradict each other, which Newton's method notices and relaxation does not.
        point = None
        if not model.anchored:
            self.method, (point, self.rows_used) = "relaxation", solve_by_relaxation(model, start, self.watch)
        if point is None:
            self.method, (point, self.rows_used) = "Newton's method", solve_by_newton(model, start, self.watch)
        return None if point is None else model.costs(point)

    def solve_in_integers(self, model: Model) -> Floats | None:
        """Like `solve`, where a solver of integer programs is at hand."""
        solver = _solver_for_size(model) if self.means.solver == "auto" else self.means.solver
        if solver == "fast":
            return None
        self.solver = solver
        program = self._program(model)
        program.require_integers()
        return self._run(model, program, "integer program")

    def coefficients(self, model: Model) -> Floats:
        """The objective of section 2.1.1, for each edge. It must be positive, or there is no minimum."""
        draws = edge_draws(model.topology, self.key, "objective")
        if self.means.objective == "gaussian":
            from scipy.special import ndtri

            coefficients = np.abs(1 + 0.3 * ndtri(draws)) + 0.01
        elif self.means.objective == "unit" or (self.means.coefficients and not self.means.objective):
            coefficients = np.ones(len(draws))
        else:
            coefficients = draws + 0.1
        coefficients[list(self.means.coefficients)] = list(self.means.coefficients.values())
        return coefficients

    def objective_and_bounds(self, model: Model) -> tuple[Floats, Floats]:
        """Each column's coefficient and lower bound. Keyed bounds keep a vertex from being all ones."""
        least = self._draws(model, "bounds")
        return np.append(self.coefficients(model)[model.edges], 1.0), np.append(least[model.edges], 1.0)

    def _draws(self, model: Model, purpose: str) -> Floats:
        draws = edge_draws(model.topology, self.key, purpose)
        draws += 1
        return draws

    def _program(self, model: Model) -> "LinearProgram":
        from neo4j_anonimos.solve.linear_program import LinearProgram  # Pyomo is slow to import.

        return LinearProgram(model, self.solver, *self.objective_and_bounds(model), self.watch)

    def _run(self, model: Model, program: "LinearProgram", method: str) -> Floats | None:
        point = program.solve()
        if self.solver == "highs" and self.means.solver == "auto" and not find_glpsol():
            method += ", since GLPK does not run here"
        self.method, self.rows_used = method, len(program.rows)
        return None if point is None else model.costs(point)
