"""Choosing an engine, and giving it a keyed objective and start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.model.weight_facts import WeightFacts
from neo4j_anonimos.solve.engines.gauss_newton import solve_smoothly
from neo4j_anonimos.solve.engines.glpk import find_glpsol
from neo4j_anonimos.solve.engines.newton import solve_by_newton
from neo4j_anonimos.solve.engines.pool import Pool
from neo4j_anonimos.solve.engines.relaxation import solve_by_relaxation
from neo4j_anonimos.solve.options import SolverOptions, WeightLimits
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.monitor import Monitor

if TYPE_CHECKING:
    from neo4j_anonimos.solve.engines.linear_program import LinearProgram

# About two seconds of GLPK. The choice follows size and never the clock, or a release would not repeat.
GLPK_VARIABLES, GLPK_INEQUALITIES = 300, 40_000


def choose_solver(model: Model, solver_options: SolverOptions) -> str:
    if solver_options.solver != "auto":
        return solver_options.solver
    if model.direct and not solver_options.prefers_program:
        return "fast"
    return _solver_for_size(model)


def _solver_for_size(model: Model) -> str:
    small = model.linear and model.width <= GLPK_VARIABLES and model.inequality_count <= GLPK_INEQUALITIES
    return "fast" if not small else "glpk" if find_glpsol() else "highs"


@dataclass
class Engine:
    """Solves the models of one job, and remembers how."""

    limits: WeightLimits
    solver_options: SolverOptions
    key: Key
    monitor: Monitor
    solver: str = ""
    method: str = ""
    inequalities_used: int = 0
    unmet: Sequence[WeightFacts] = ()

    def solve(self, model: Model) -> Floats | None:
        """A cost for each variable and 0 for each free edge, or None if no solution was found."""
        self.solver = choose_solver(model, self.solver_options)
        if self.solver != "fast":
            return self._run(model, self._program(model), "linear program")
        draws = self._draws(model, "start")
        if self.solver_options.objective or self.solver_options.coefficients:
            draws /= self.coefficients(model)  # No optimum here: a dear edge just starts small.
        if model.weight_facts:
            costs, self.unmet = solve_smoothly(model, draws, self.monitor)
            self.method = "the Gauss-Newton method"
            return None if costs is None else costs * model.variables
        start = model.start(draws)
        if model.direct:
            self.method = "direct construction"
            return model.costs(start)
        # Constants may contradict each other, which Newton's method notices and relaxation does not.
        point, pool = None, Pool(model)
        if not model.anchored:
            self.method, point = "relaxation", solve_by_relaxation(pool, start, self.monitor)
        if point is None:
            pool = Pool(model, pool.scanners)
            self.method, point = "Newton's method", solve_by_newton(model, pool, start, self.monitor)
        self.inequalities_used = pool.most_held
        return None if point is None else model.costs(point)

    def solve_in_integers(self, model: Model) -> Floats | None:
        """Like `solve`, where a solver of integer programs is at hand."""
        solver = _solver_for_size(model) if self.solver_options.solver == "auto" else self.solver_options.solver
        if solver == "fast":
            return None
        self.solver = solver
        program = self._program(model)
        program.require_integers()
        return self._run(model, program, "integer program")

    def coefficients(self, model: Model) -> Floats:
        """The objective of section 2.1.1, for each edge. It must be positive, or there is no minimum."""
        draws = edge_draws(model.topology, self.key, "objective")
        if self.solver_options.objective == "gaussian":
            from scipy.special import ndtri

            coefficients = np.abs(1 + 0.3 * ndtri(draws)) + 0.01
        elif self.solver_options.objective == "unit" or (
            self.solver_options.coefficients and not self.solver_options.objective
        ):
            coefficients = np.ones(len(draws))
        else:
            coefficients = draws + 0.1
        coefficients[list(self.solver_options.coefficients)] = list(self.solver_options.coefficients.values())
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
        from neo4j_anonimos.solve.engines.linear_program import LinearProgram  # Pyomo is slow to import.

        return LinearProgram(model, self.solver, *self.objective_and_bounds(model), self.monitor)

    def _run(self, model: Model, program: "LinearProgram", method: str) -> Floats | None:
        point = program.solve()
        if self.solver == "highs" and self.solver_options.solver == "auto" and not find_glpsol():
            method += ", since GLPK does not run here"
        self.method, self.inequalities_used = method, len(program.inequalities)
        return None if point is None else model.costs(point)
