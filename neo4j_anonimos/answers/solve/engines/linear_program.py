"""The model as a Pyomo ConcreteModel, solved by GLPK, HiGHS or any solver that Pyomo knows."""

import contextlib
import logging
import math
import subprocess
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.expr import LinearExpression

from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, first_seen, no_inequalities, stack
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engines.glpk import find_glpsol, library_path
from neo4j_anonimos.errors import InputError, NoSolutionError
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.monitor import Monitor

# Steps, and never seconds, or a busy machine would publish other weights than a quiet one.
MOST_BRANCHES, MOST_INTEGER_ROUNDS = 2_000, 50
PIVOTS_PER_ROW_OR_COLUMN = 100
Ending = pyo.TerminationCondition
NO_SOLUTION = (Ending.infeasible, Ending.infeasibleOrUnbounded)


def open_solver(name: str) -> Any:
    glpsol = str(find_glpsol() or "") if name == "glpk" else ""
    if name == "glpk" and not glpsol:
        raise InputError("GLPK is not installed here, or cannot load its library. Use highs or fast.")
    with _solver_environment(), contextlib.suppress(ApplicationError, RuntimeError, ValueError, ImportError):
        solver = pyo.SolverFactory(name, executable=glpsol) if glpsol else pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    raise InputError(f"The solver {name!r} is not installed, or Pyomo does not know it. Use glpk, highs or fast.")


class LinearProgram:
    """Each inequality must reach 1, which stands for the paper's epsilon. Inequalities are added as they are
    violated."""

    def __init__(self, model: Model, solver: str, coefficients: Floats, least: Floats, monitor: Monitor):
        self._model = model
        self._name = solver
        self._monitor = monitor
        self._solver = open_solver(solver)
        self._least = least
        self.inequalities = no_inequalities(model.width)
        self.program = pyo.ConcreteModel("anonimos")
        self.program.x = pyo.Var(range(model.width), bounds=lambda _, column: (float(least[column]), None))
        self._variables = list(self.program.x.values())
        total = LinearExpression(linear_coefs=coefficients.tolist(), linear_vars=self._variables)
        self.program.objective = pyo.Objective(expr=total)
        self.program.inequalities = pyo.ConstraintList()
        self._whole = False
        self._started = monitor.elapsed
        self._is_exact = True
        self.is_infeasible = False
        """Whether the solver has proved that there is no solution."""

    def require_integers(self) -> None:
        """Look for any solution in whole published units, in place of the best real one."""
        for variable in self._variables[:-1]:
            variable.domain = pyo.Integers
            variable.setlb(1)
        self._variables[-1].bounds = (self._model.scale, self._model.scale)
        self.program.objective.set_value(self._variables[-1])
        self._least = np.append(np.ones(self._model.width - 1), self._model.scale)
        self._whole = True

    def solve(self) -> Floats | None:
        """The solution, or None if none was found."""
        point = self._least
        rounds = 0
        search = Search(0.005 if self._whole else 0.9, 2 * self._model.width)
        while len(violated := self._model.tight_inequalities(point, search)) or not rounds:
            if self._whole and rounds == MOST_INTEGER_ROUNDS:
                return None
            self._monitor.step(f"Solving: {len(violated):,} inequalities still to meet")
            new = violated[first_seen([self.inequalities, violated])[1]]
            if rounds and not len(new):
                raise self._failure("its answer breaks inequalities that it was given")
            if not len(new):  # Some solvers refuse a model with no inequalities, so restate a bound as one.
                self.program.inequalities.add(self._variables[-1] >= float(self._least[-1]))
            self._add(new)
            if not self._run():
                return None
            rounds += 1
            point = np.array([variable.value for variable in self._variables], dtype=float)
            point = np.where(np.isnan(point), self._least, point)  # A variable that is in no inequality yet.
            if not (point > 0).all():
                raise self._failure("its answer breaks the bounds")
        return point

    def _add(self, inequalities: Inequalities) -> None:
        starts, columns, data = (
            part.tolist()
            for part in (inequalities.matrix.indptr, inequalities.matrix.indices, inequalities.matrix.data)
        )
        unit = self._model.width - 1
        for index in range(len(inequalities)):
            span = slice(starts[index], starts[index + 1])
            terms = LinearExpression(linear_coefs=data[span], linear_vars=[self._variables[c] for c in columns[span]])
            factors = [factor for column, factor in zip(columns[span], data[span], strict=True) if column != unit]
            has_fraction = any(factor % 1 for factor in factors)
            has_constant = unit in columns[span]
            # In whole units these may leave less than 1 to spare. Asking for 0.01 can still lose a solution.
            is_fine = self._whole and (has_fraction or has_constant)
            self._is_exact &= not (is_fine and (has_fraction or len(factors) > 1))
            self.program.inequalities.add(terms >= (0.01 if is_fine else 1))
            if index % 4096 == 0:
                self._monitor.check()
        self.inequalities = stack([self.inequalities, inequalities])

    def _run(self) -> bool:
        """Whether the variables now hold a solution."""
        arguments = self._arguments(self._name, self._monitor.elapsed - self._started)
        try:
            with _solver_environment(), TempfileManager:
                results = self._solver.solve(self.program, **arguments)
                self._monitor.check()
                ending = results.solver.termination_condition
                if ending == Ending.optimal:
                    self.program.solutions.load_from(results)
                    return True
        except subprocess.TimeoutExpired:
            self._monitor.check()
            ending = Ending.maxTimeLimit
        except (ApplicationError, PyomoException, OSError) as error:
            raise self._failure("it did not exit normally") from error
        if ending in (*NO_SOLUTION, Ending.other) and self._name == "glpk":
            ending = self._second_opinion()
        self.is_infeasible = ending in NO_SOLUTION and self._is_exact
        if ending in NO_SOLUTION or self._whole:
            return False
        raise self._failure(f"it stopped early ({ending})")

    def _second_opinion(self) -> Any:
        """GLPK ends alike when a model is impossible and when it is cut short."""
        with _solver_environment():
            results = open_solver("highs").solve(self.program, **self._arguments("highs", 0))
        self._monitor.check()
        ending = results.solver.termination_condition
        return ending if ending in NO_SOLUTION else Ending.other

    def _arguments(self, solver: str, spent: float) -> dict[str, Any]:
        """For one run of a solver that has `spent` so many seconds on this program."""
        arguments: dict[str, Any] = {"load_solutions": False}
        if (seconds := self._monitor.remaining) is not None:
            seconds += spent if "highs" in solver else 0  # HiGHS keeps one clock over all the runs of a model.
            arguments["timelimit"] = max(math.ceil(seconds), 1)
        if solver == "glpk":
            arguments["options"] = {"dual": ""}  # Positive coefficients make the first basis dual feasible.
        if solver == "highs":
            pivots = PIVOTS_PER_ROW_OR_COLUMN * (len(self.inequalities) + self._model.width)
            arguments["options"] = {"simplex_iteration_limit": pivots, "mip_max_nodes": MOST_BRANCHES}
        return arguments

    def _failure(self, cause: str) -> NoSolutionError:
        return NoSolutionError(f"The solver {self._name} gave no usable solution: {cause}. Try --solver fast.")


@contextlib.contextmanager
def _solver_environment() -> Iterator[None]:
    """Let the bundled glpsol find its library, and silence Pyomo, which logs to stdout where --json stands."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with library_path(find_glpsol()):
            yield
    finally:
        logger.setLevel(level)
