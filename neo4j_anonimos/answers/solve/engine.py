"""Choosing an engine, and giving it a keyed objective and start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.model.weight_facts import WeightFacts
from neo4j_anonimos.answers.solve.engines.descent import Descent, Manner
from neo4j_anonimos.answers.solve.engines.glpk import find_glpsol
from neo4j_anonimos.answers.solve.engines.loop import MOST_SURVEYS, Method, solve_by
from neo4j_anonimos.answers.solve.engines.pool import Pool
from neo4j_anonimos.answers.solve.engines.relaxation import Relaxation
from neo4j_anonimos.answers.solve.engines.strides import Strides, descent_for
from neo4j_anonimos.answers.solve.engines.trials import TRIALS, Trials
from neo4j_anonimos.answers.solve.options import SolverOptions, WeightLimits
from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.monitor import Monitor

if TYPE_CHECKING:
    from neo4j_anonimos.answers.solve.engines.linear_program import LinearProgram

# About two seconds of GLPK. The choice follows size and never the clock, or a release would not repeat.
GLPK_VARIABLES, GLPK_INEQUALITIES = 300, 40_000
STARTS, STARTS_WITH_JUMPS = (3, 500), (5, 10_000)  # How many, and on graphs of up to how many edges.
MOST_EDGES_TO_STRIDE, SHORT_TRY = 2_000, 20  # The second is in searches.
BOLD, CAREFUL = Manner(), Manner(ambition=0.05, effort=4)
DESCENT = "the Gauss-Newton method"


def choose_solver(model: Model, solver_options: SolverOptions) -> str:
    if solver_options.solver != "auto":
        return solver_options.solver
    if model.direct and not solver_options.prefers_program:
        return "fast"
    return _solver_for_size(model)


def _solver_for_size(model: Model) -> str:
    small = model.linear and model.width <= GLPK_VARIABLES and model.inequality_count <= GLPK_INEQUALITIES
    # A linear program would put nearly all of a total on one edge.
    if not small or any(facts.scale for facts in model.weight_facts):
        return "fast"
    return "glpk" if find_glpsol() else "highs"


def _manner(model: Model, manner: Manner = BOLD) -> Manner:
    """Where constants fix the scale, they alone limit the range."""
    return manner._replace(room=np.inf) if model.anchored else manner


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
    proved_impossible: bool = False
    """Whether the last model has no solution at all. Only a linear solver can tell."""
    most_work: float = np.inf
    """For each method. It is finite while the job has weights to fall back on."""
    is_rehearsal: bool = False
    """For the audit's made-up weights. Where answers move in jumps, a near miss teaches an attacker as much."""

    def solve(self, model: Model) -> Floats | None:
        """A cost for each variable and 0 for each free edge, or None if no solution was found."""
        self.solver = choose_solver(model, self.solver_options)
        self.proved_impossible = False
        if self.solver != "fast":
            stands_in = self.solver == "highs" and self.solver_options.solver == "auto"
            method = "linear program, since GLPK does not run here" if stands_in else "linear program"
            return self._run(model, self._program(model), method)
        draws = self._draws(model, "start")
        if self.solver_options.objective or self.solver_options.coefficients:
            draws /= self.coefficients(model)  # No optimum here: a dear edge just starts small.
        if model.weight_facts:
            return self._descend_from_several_starts(model, draws)
        start = model.start(draws)
        if model.direct:
            self.method = "direct construction"
            return model.costs(start)
        pool = Pool(model)
        relaxation = Relaxation(pool, start, self.monitor)
        if self.succeeds(relaxation, "relaxation", pool):
            return model.costs(relaxation.point)
        descent = Descent(model, pool, model.costs(start)[model.edges], self.monitor, _manner(model))
        if not self.succeeds(descent, DESCENT, pool):
            return None
        return model.costs(np.append(descent.costs, model.scale))

    def succeeds(
        self, method: Method, name: str, pool: Pool, most_work: float = np.inf, most_surveys: int = MOST_SURVEYS
    ) -> bool:
        self.solver = "fast"
        self.method = name
        solved = solve_by(method, self.monitor, most_surveys, min(most_work, self.most_work))
        self.inequalities_used = pool.most_held
        return solved

    def _descend_from_several_starts(self, model: Model, draws: Floats) -> Floats | None:
        """Inequalities that are not linear can trap a descent, and a small graph has little room to get out."""
        starts, most_edges = STARTS_WITH_JUMPS if model.jumps else STARTS
        trials = Trials(model, self.key, self.monitor) if model.jumps else None
        is_smooth = not (model.jumps or model.linear)
        if is_smooth and len(draws) <= MOST_EDGES_TO_STRIDE:
            # On a grid, a descent creeps where strides arrive. So each gets a short try first.
            for method in (Descent, Strides):
                costs, solved = self._descend(model, draws, method, SHORT_TRY)
                if solved:
                    return costs * model.variables
        for attempt in range(starts if len(draws) <= most_edges else 1):
            weights = self._draws(model, f"start {attempt}") ** 2 if attempt else draws
            costs, solved = self._descend(model, weights, descent_for(model))
            if solved or (trials and self.is_rehearsal):
                return costs * model.variables
            if trials:
                self.method = TRIALS
                found = trials.near(costs)
                if found is None and not attempt:
                    found = trials.in_whole_numbers()
                if found is not None:
                    return found
        if is_smooth:  # On a chain the small slopes decide, and a descent that began without them is trapped.
            costs, solved = self._descend(model, draws, Descent, SHORT_TRY, CAREFUL)
            if solved:
                return costs * model.variables
        return None

    def _descend(
        self,
        model: Model,
        weights: Floats,
        method: type[Descent],
        most_surveys: int = MOST_SURVEYS,
        manner: Manner = BOLD,
    ) -> tuple[Floats, bool]:
        """Where it ended, and whether that is a solution."""
        linear = model.on_every_edge()
        start = linear.start(model.shaped(weights))
        pool = Pool(linear)
        descent = method(model, pool, linear.costs(start), self.monitor, _manner(model, manner))
        solved = self.succeeds(descent, DESCENT, pool, most_surveys=most_surveys)
        self.unmet = descent.unmet
        return descent.costs, solved

    def solve_in_integers(self, model: Model) -> Floats | None:
        """Like `solve`, for a model that a linear solver would get. It takes HiGHS, whose steps can be bounded."""
        solver = _solver_for_size(model) if self.solver_options.solver == "auto" else self.solver_options.solver
        if solver == "fast":
            return None
        self.solver = "highs"
        program = self._program(model)
        program.require_integers()
        return self._run(model, program, "integer program")

    def finding(self, sought: str, answers: str = "these answers") -> str:
        """After a failure: whether there is no solution, or none was found."""
        if self.proved_impossible:
            return f"No {sought} exist that keep {answers}: the solver {self.solver} has proved it."
        return f"No {sought} were found that keep {answers}, though some may exist."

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
        from neo4j_anonimos.answers.solve.engines.linear_program import LinearProgram  # Pyomo is slow to import.

        return LinearProgram(model, self.solver, *self.objective_and_bounds(model), self.monitor)

    def _run(self, model: Model, program: "LinearProgram", method: str) -> Floats | None:
        point = program.solve()
        self.method = method
        self.inequalities_used = len(program.inequalities)
        self.proved_impossible = program.is_infeasible
        return None if point is None else model.costs(point)
