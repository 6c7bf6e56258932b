"""The blind half of a job, from a model and a key to the new weights."""

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.answers.solve.free_edges import with_free_edges
from neo4j_anonimos.answers.solve.k_anonymity import anonymous_weights
from neo4j_anonimos.answers.solve.ranges import weights_in_range
from neo4j_anonimos.answers.solve.stable import stable_weights
from neo4j_anonimos.errors import NoSolutionError
from neo4j_anonimos.support.arrays import Floats


def new_weights(model: Model, engine: Engine, earlier: Floats | None = None) -> Floats:
    """With the weights of an `earlier` release, as many as can stay do."""
    weights = None
    if earlier is not None:
        weights = stable_weights(model, earlier, engine)
    if weights is None:
        weights = _solve_from_scratch(model, engine)
    for facts in model.facts:
        if conflict := facts.conflict(weights):
            raise NoSolutionError(conflict)
    return model.topology.sort_twins(weights, descending=engine.limits.strength)


def _solve_from_scratch(model: Model, engine: Engine) -> Floats:
    if engine.solver_options.solution:
        from neo4j_anonimos.answers.solve.model_files import read_solution

        costs: Floats | None = read_solution(model, engine.solver_options.solution)
        engine.solver = "external"
        engine.method = "imported solution"
    else:
        costs = engine.solve(model)
    if costs is None:
        raise NoSolutionError(_why_unsolved(model, engine))
    engine.monitor.check()
    costs = with_free_edges(model, costs, engine.key)
    if engine.limits.k_anonymity:
        return anonymous_weights(model, costs, engine)
    return weights_in_range(model, costs, engine)


def _why_unsolved(model: Model, engine: Engine) -> str:
    if model.weight_facts:
        drop = " or ".join(dict.fromkeys(facts.name for facts in engine.unmet or model.weight_facts))
        besides = " together with the other answers and limits" if len(model.facts) > 1 else ""
        hints = "".join(f" {facts.hint}" for facts in engine.unmet if facts.hint)
        return f"{engine.finding('weights', drop + besides)} Drop that part, or keep less of it.{hints}"
    other = "" if engine.proved_impossible else f", or try --solver {'highs' if engine.solver == 'fast' else 'fast'}"
    if model.anchored:
        return f"{engine.finding('weights within the given bounds, thresholds or costs')} Loosen those{other}."
    finding = engine.finding("weights", "every answer by a clear margin")
    return f"{finding} Keep less (a smaller --k, or fewer sources){other}."
