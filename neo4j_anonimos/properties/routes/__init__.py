"""Shortest routes and nearest nodes (the paper's sections 4 to 6, and 8)."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.properties.contract import Property, Size, describe_sources

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints

VISITS_PER_NODE = 20  # What the heap costs.
SMALL_TREE = 100  # Its inequalities have about four terms.
FOR_ONE_SOURCE = {"linear": "quadratic", "reduced": "optimized"}


@dataclass(frozen=True)
class RouteKind:
    size: int
    """How many nodes each tree holds at most, besides its source."""
    ranked: bool = False
    model: str | None = None
    epsilon: float | None = None

    @property
    def passing(self) -> bool:
        return self.model in ("linear", "quadratic")


class Routes(Property):
    offers = ("paths", "nearest")
    models = dict.fromkeys(("linear", "reduced", "quadratic", "optimized"), "nearest")
    settings = {"k": ("nearest",), "keep_costs": offers, "sources": offers}
    examples = ({"preserve": "paths"}, {"preserve": "nearest", "k": 2}, {"preserve": "paths", "sample_sources": 1})
    candidates = (
        *({"preserve": "paths", "sample_sources": count} for count in (1, 10, 100)),
        {"preserve": "paths"},
        {"preserve": "nearest", "k": 10},
    )
    follows_routes = True

    @property
    def names(self) -> tuple[str, ...]:
        return ("paths",) if self.options.is_default else super().names

    @property
    def blindness_breach(self) -> str | None:
        if self.options.keep_costs:
            return "Kept costs publish each weight on a route to within twice their tolerance."
        return None

    @property
    def fixes_scale(self) -> bool:
        return bool(self.options.keep_costs)

    @property
    def _ranks_everyone(self) -> bool:
        return "nearest" in self.names and not self.options.k

    def kinds(self, topology: "Topology") -> list[RouteKind]:
        options, everyone = self.options, topology.node_count - 1
        nearest = min(options.k or everyone, everyone)
        kinds = []
        if "paths" in self.names and not ("nearest" in self.names and nearest == everyone):
            kinds.append(RouteKind(everyone, epsilon=options.keep_costs))
        if "nearest" in self.names:
            kinds.append(RouteKind(nearest, True, options.model, options.keep_costs))
        return kinds

    def mistakes(self) -> list[tuple[Any, str]]:
        k, epsilon = self.options.k, self.options.keep_costs
        return [
            (k is not None and (k < 1 or k % 1), "--k must be a whole number, 1 or more."),
            (k and self.options.model, "--k needs --preserve nearest."),
            (epsilon is not None and not 0 < epsilon < math.inf, "--keep-costs must be a finite number above 0."),
        ]

    def check_sources(self, sources: "Ints") -> None:
        if (model := self.options.model) in FOR_ONE_SOURCE and len(sources) != 1:
            raise InputError(
                f"--model {model} keeps one source's tree. Give one --source, or use --model {FOR_ONE_SOURCE[model]}."
            )

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        options, origin = self.options, describe_sources(topology, sources)
        nearest = f"the {options.k:,} nearest nodes" if options.k else "all nodes by distance"
        phrases = {
            "paths": f"shortest routes from {origin}",
            "nearest": f"the ranking of {nearest} from {origin}, and the routes to them",
        }
        costs = [f"the costs of those routes, within {options.keep_costs:g}"] if options.keep_costs else []
        return [phrases[name] for name in self.names] + costs

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        return {
            "path costs": not self.options.keep_costs,
            "shortest routes": not self.is_kept,
            "routes to farther nodes": bool(self.options.k) and "paths" not in self.names,
            "routes from other nodes": self.is_kept and len(sources) < topology.node_count,
            "nearest nodes": "nearest" not in self.names,
        }

    def warnings(self, sources: "Ints") -> list[str]:
        warnings = []
        if self._ranks_everyone:
            degree = "almost exactly" if len(sources) > 1 else "closely"
            warnings.append(
                f"Keeping every ranking reveals the weights on routes {degree}. "
                "Prefer --preserve paths, or --preserve nearest with a small --k."
            )
        if self.options.keep_costs:
            warnings.append(
                "This release is not blind: kept costs reveal each weight on a route to within 2 × epsilon."
            )
        return warnings

    def remedy(self, sources: "Ints") -> str | None:
        remedies = [
            (self.options.keep_costs, "Leave out --keep-costs."),
            (self._ranks_everyone, "Keep less ranking: --preserve paths, or a small --k."),
            ((self.options.k or 0) > 1, "Keep a smaller --k, or fewer sources."),
            (len(sources) > 1, "Keep fewer sources: --source, or --sample-sources."),
        ]
        return next((remedy for applies, remedy in remedies if applies), None)

    def recipes(self, from_every_node: bool) -> dict[str, str]:
        whole = "paths" in self.names or self._ranks_everyone
        offered = [
            (whole, "routes", "Shortest routes"),
            ("nearest" in self.names, "nearest", "A source's nearest nodes"),
            (whole and from_every_node, "betweenness", "Weighted betweenness, which follows from all the routes"),
        ]
        return {name: title for applies, name, title in offered if applies}

    def size(self, topology: "Topology", source_count: int) -> Size:
        nodes, edges, kinds = topology.node_count, topology.edge_count, self.kinds(topology)
        routes = sum(source_count * kind.size for kind in kinds)
        passing = any(kind.passing for kind in kinds)
        # However many routes there are, they share a few cheap edges at each node.
        largest = max(kind.size for kind in kinds)
        per_node = min(min(source_count, largest) ** 0.3, 8)
        variables = edges if passing else min(edges, routes, int(nodes * per_node))
        inequalities = routes * max(variables * (1 if topology.directed else 2) - nodes, 0) // nodes
        tree_bytes = sum(source_count * kind.size * (4 if kind.ranked else 2) for kind in kinds)
        tree_bytes += 8 * routes * bool(self.options.keep_costs) + passing * source_count * edges // 4
        direct = source_count == 1 and len(self.names) == 1 and not passing
        visits = routes * (edges * (1 if topology.directed else 2) / nodes + VISITS_PER_NODE)
        searches = 10 if self._ranks_everyone else 1.5
        size = Size(variables, inequalities, tree_bytes, direct, visits, 0 if direct else searches * visits)
        return size._replace(bytes_per_variable=1_000) if largest <= SMALL_TREE else size


PROPERTY = Routes
