"""A model's size, with the columns of the paper's Tables 4 and 5."""

from typing import Any

from neo4j_anonimos.model.facts import Model
from neo4j_anonimos.model.routes import Routes
from neo4j_anonimos.model.spanning_tree import SpanningTree
from neo4j_anonimos.options import Options


def describe_model(model: Model, options: Options) -> dict[str, Any]:
    facts, free = model.facts[0], model.topology.edge_count - len(model.edges)
    size: dict[str, Any] = {
        "name": options.model,
        "rows": model.row_count,
        "variables": len(model.edges),
        "free": free,
    }
    if isinstance(facts, Routes) and options.model == "optimized":
        merge = facts.merge_count(model.variables)
        size["paper_counts"] = {"merge": merge, "trees": facts.route_count, "unconstrained": free}
    elif isinstance(facts, Routes) and options.model:
        size["paper_counts"] = facts.categories()
    elif isinstance(facts, SpanningTree) and options.model:
        merge = facts.row_count(model.variables) - facts.chain_count
        size["paper_counts"] = {"merge": merge, "trees": facts.chain_count, "unconstrained": free}
    return size
