"""What a release keeps and does not, in the words of summaries, records and reports."""

from neo4j_anonimos.arrays import Ints
from neo4j_anonimos.options import Options
from neo4j_anonimos.topology import Topology


def kept_answers(topology: Topology, sources: Ints, options: Options) -> tuple[str, ...]:
    origin = f"{len(sources):,} sources"
    if len(sources) == topology.node_count:
        origin = "every node"
    elif len(sources) == 1:
        origin = str(topology.nodes[sources[0]])
    nearest = f"the {options.k:,} nearest nodes" if options.k else "all nodes by distance"
    tree = "maximum" if options.meaning == "strength" else "minimum"
    phrases = {
        "paths": f"shortest routes from {origin}",
        "nearest": f"the ranking of {nearest} from {origin}, and the routes to them",
        "spanning-tree": f"the {tree} spanning tree" + (", in Kruskal's order" if options.model == "kruskal" else ""),
    }
    kept = [phrases[name] for name in options.properties]
    if options.keep_costs:
        kept.append(f"the costs of those routes, within {options.keep_costs:g}")
    kept += [f"the result of {getattr(function, '__name__', 'a function')}" for function in options.traced]
    return tuple(kept)


def answers_not_kept(topology: Topology, sources: Ints, options: Options) -> tuple[str, ...]:
    lost = {
        "path costs": not options.keep_costs,
        "shortest routes": not options.keeps_routes,
        "routes to farther nodes": bool(options.k) and "paths" not in options.properties,
        "routes from other nodes": options.keeps_routes and len(sources) < topology.node_count,
        "nearest nodes": "nearest" not in options.properties,
        "the spanning tree": "spanning-tree" not in options.properties,
        "sums and averages of weights": True,
    }
    return tuple(name for name, is_lost in lost.items() if is_lost)


def warnings_for(sources: Ints, options: Options) -> list[str]:
    warnings = []
    if "nearest" in options.properties and not options.k:
        degree = "almost exactly" if len(sources) > 1 else "closely"
        warnings.append(
            f"Keeping every ranking reveals the weights on routes {degree}. "
            "Prefer --preserve paths, or --preserve nearest with a small --k."
        )
    if options.model == "kruskal":
        warnings.append("Kruskal's order reveals the rank of every weight in the tree.")
    if options.keep_costs:
        warnings.append("This release is not blind: kept costs reveal each weight on a route to within 2 × epsilon.")
    if options.traced:
        warnings.append("A trace gives away every comparison that the function made, which is more than its result.")
    return warnings
