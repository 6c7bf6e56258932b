"""Writing the model for another solver, and reading its solution (the paper's section 7)."""

import re
from pathlib import Path

import highspy
import numpy as np

from neo4j_anonimos.answers.model.inequalities import EVERY_INEQUALITY, Search
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.whole_files import replacing

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A name, perhaps glpsol's basis status, and a value: HiGHS, CBC, lp_solve, Gurobi, SCIP and `glpsol -o`.
NAMED = re.compile(rf"(?:^|\s)(x\d+|unit)\s+(?:(?:B|N[LUFS]|\*)\s+)?({NUMBER})(?=\s|$)")
# `glpsol -w`: a column's number, its status if basic, and its value.
NUMBERED = re.compile(rf"^j (\d+) (?:[a-z] )?({NUMBER})", re.MULTILINE)


def _names(model: Model) -> list[str]:
    return [f"x{edge}" for edge in model.edges.tolist()] + ["unit"]


def export_model(model: Model, engine: Engine, path: Path) -> int:
    """Write every needed inequality, and return how many there are."""
    inequalities = model.tight_inequalities(np.ones(model.width), EVERY_INEQUALITY).matrix
    count = inequalities.shape[0]
    coefficients, least = engine.objective_and_bounds(model)
    writer = highspy.Highs()
    writer.silent()
    writer.addVars(model.width, least, np.full(model.width, np.inf))
    writer.changeColsCost(model.width, np.arange(model.width), coefficients)
    for column, name in enumerate(_names(model)):
        writer.passColName(column, name)
    terms = inequalities.nnz, inequalities.indptr[:-1], inequalities.indices, inequalities.data
    writer.addRows(count, np.ones(count), np.full(count, np.inf), *terms)
    if not count:  # glpsol refuses a model with no inequalities, so restate a bound as one.
        writer.addRow(1, np.inf, 1, np.array([model.width - 1]), np.ones(1))
    with replacing(path) as draft:
        if writer.writeModel(str(draft)) == highspy.HighsStatus.kError:
            raise InputError(f"Cannot write {path}. Check the folder and its free space.")
    return count


def read_solution(model: Model, path: Path) -> Floats:
    """A cost for each variable, from a solution that satisfies every inequality."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read the solution {path}: {error.strerror}. Check its path.") from error
    names = _names(model)
    if numbered := NUMBERED.findall(text):
        values = dict(zip(names, (value for _, value in numbered), strict=False)) if len(numbered) == len(names) else {}
    else:
        values = dict(reversed(NAMED.findall(text)))  # The first stands: duals may follow under the same names.
    if values.keys() != set(names):
        raise InputError(
            f"{path} is not a solution of this model, which has {len(names):,} variables. Use the same graph, "
            "options and key as for --export-model, and a file of names and values (glpsol: -w FILE)."
        )
    point = np.array([float(values[name]) for name in names])
    if not (np.isfinite(point) & (point > 0)).all() or len(model.tight_inequalities(point, Search(1e-6, 1))):
        raise VerificationError(
            f"The solution in {path} breaks the model's inequalities, so nothing was written. Check that the solver "
            "finished, that it printed enough digits, and that the key and options are those of the export."
        )
    return model.costs(point)
