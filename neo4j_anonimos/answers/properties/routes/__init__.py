"""Shortest routes and nearest nodes (the paper's sections 4 to 6, and 8)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from neo4j_anonimos.answers.properties.contract import UNRANKED, Property, Size, describe_ranked, describe_sources
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.words import counted

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints

VISITS_PER_NODE = 20  # What the heap costs.
PAIR_STEPS = 12
FEW_SOURCES = 300  # Up to here, the solver holds half as many inequalities.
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
    settings = dict.fromkeys(("k", "among", "among_file"), ("nearest",)) | {"keep_costs": offers, "sources": offers}
    settings |= dict.fromkeys(("between_sources", "pairs", "pairs_file"), ("paths",))
    examples = (
        {"preserve": "paths"},
        {"preserve": "nearest", "k": 2},
        {"preserve": "paths", "sample_sources": 1},
        {"preserve": "paths", "sample_sources": 5, "between_sources": True},
    )
    candidates = (
        *({"preserve": "paths", "sample_sources": count} for count in (1, 10, 100)),
        {"preserve": "paths"},
        {"preserve": "nearest", "k": 10},
    )
    follows_routes = True

    @property
    def names(self) -> tuple[str, ...]:
        if self.options.is_default or self.options.names_pairs:
            return ("paths", *(name for name in super().names if name != "paths"))
        return super().names

    @property
    def sources_act_together(self) -> bool:
        return self.options.between_sources

    @property
    def _keeps_trees(self) -> bool:
        """Whether 'paths' means the routes to every node, and not only some pairs."""
        return "paths" in self.names and not self.options.names_pairs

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
        return "nearest" in self.names and not (self.options.k or self.options.among)

    @property
    def ranks_some(self) -> bool:
        """Whether 'nearest' counts only some nodes, and so keeps their routes and no tree."""
        return "nearest" in self.names and bool(self.options.among or self.options.among_file)

    def kinds(self, topology: "Topology") -> list[RouteKind]:
        from neo4j_anonimos.graph.islands import most_reached  # Numba is slow to import.

        options = self.options
        everyone = most_reached(topology)
        nearest = min(options.k or everyone, everyone)
        kinds = []
        ranks_trees = "nearest" in self.names and not self.ranks_some
        if self._keeps_trees and not (ranks_trees and nearest == everyone):
            kinds.append(RouteKind(everyone, epsilon=options.keep_costs))
        if ranks_trees:
            kinds.append(RouteKind(nearest, True, options.model, options.keep_costs))
        return kinds

    def mistakes(self) -> list[tuple[Any, str]]:
        k, epsilon = self.options.k, self.options.keep_costs
        return [
            (k is not None and (k < 1 or k % 1), "--k must be a whole number, 1 or more."),
            (epsilon and self.options.names_pairs, "--keep-costs cannot go with pairs. Leave one out."),
            (self.ranks_some and (epsilon or self.options.model), "--among cannot go with --keep-costs or --model."),
            (k and self.options.model, "--k needs --preserve nearest."),
            (epsilon is not None and not 0 < epsilon < math.inf, "--keep-costs must be a finite number above 0."),
        ]

    def check_sources(self, sources: "Ints") -> None:
        if self.options.between_sources and not self.options.names_sources:
            raise InputError("--between-sources needs sources. Give --source, --sources-file or --sample-sources.")
        if (model := self.options.model) in FOR_ONE_SOURCE and len(sources) != 1:
            raise InputError(
                f"--model {model} keeps one source's tree. Give one --source, or use --model {FOR_ONE_SOURCE[model]}."
            )

    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        options = self.options
        origin = describe_sources(topology, sources)
        ranked = describe_ranked(topology, options)
        nearest = f"the {options.k:,} nearest nodes{ranked}" if options.k else f"all nodes{ranked} by distance"
        phrases = {
            "paths": f"shortest routes from {origin}",
            "nearest": f"the ranking of {nearest} from {origin}, and the routes to them",
        }
        if options.names_pairs:
            which = [f"between {origin}"] if options.between_sources else []
            if options.pairs:
                which.append(f"for {counted(len(options.pairs), 'pairs')} of nodes")
            phrases["paths"] = f"shortest routes {' and '.join(which)}"
        costs = [f"the costs of those routes, within {options.keep_costs:g}"] if options.keep_costs else []
        return [phrases[name] for name in self.names] + costs

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        has_other_nodes = len(sources) < topology.node_count
        return {
            "path costs": not self.options.keep_costs,
            "shortest routes": not self.is_kept,
            "routes to farther nodes": bool(self.options.k) and "paths" not in self.names,
            "routes from other nodes": self.is_kept and has_other_nodes and not self.options.names_pairs,
            "routes between other nodes": self.options.names_pairs,
            "nearest nodes": "nearest" not in self.names,
            UNRANKED: self.ranks_some,
        }

    def remedy(self, sources: "Ints") -> str | None:
        remedies = [
            (self.options.keep_costs, "Leave out --keep-costs."),
            (self._ranks_everyone, "Keep routes without their ranking: --preserve paths."),
            (
                "nearest" in self.names and len(sources) > 1,
                "Keep the nearest nodes of fewer sources: --sample-sources.",
            ),
            (self._keeps_trees, "Keep only the routes that analysts need: --between-sources, or --pairs-file."),
            (self.options.names_pairs, "Keep fewer pairs."),
        ]
        return next((remedy for applies, remedy in remedies if applies), None)

    def lesser(self, source_count: int) -> Iterator[dict[str, Any]]:
        options = self.options
        if options.keep_costs:
            yield {"keep_costs": None}
        elif self._ranks_everyone:
            yield {"model": None, "preserve": tuple(sorted({*options.preserve, "paths"} - {"nearest"}))}
        elif self._keeps_trees and options.names_sources and source_count > 1:
            yield {"between_sources": True}
        elif self._keeps_trees and source_count > 2:
            yield {"between_sources": True, "sample_sources": min(source_count // 2, 100)}
        if (options.between_sources or "nearest" in self.names) and source_count > 2:
            yield {"sample_sources": max(source_count // 3, 2)}

    def substitutes(self) -> Iterator[dict[str, Any]]:
        """Analysts mostly want all routes for the sake of the brokers."""
        if self._keeps_trees and not self.options.names_sources:
            yield {"preserve": tuple(sorted({*self.options.preserve, "betweenness"} - {"paths"})), "keep_costs": None}

    def recipes(self, from_every_node: bool) -> dict[str, str]:
        whole = self._keeps_trees or self._ranks_everyone
        offered = [
            (self.options.names_pairs, "pair", "The route of one pair"),
            (whole, "routes", "Shortest routes"),
            ("nearest" in self.names, "nearest", "A source's nearest nodes"),
            (whole and from_every_node, "betweenness", "Weighted betweenness, which follows from all the routes"),
        ]
        return {name: title for applies, name, title in offered if applies}

    def size(self, topology: "Topology", source_count: int) -> Size:
        options, edges = self.options, topology.edge_count
        if not (options.names_pairs or self.ranks_some):
            return self._size_of_trees(topology, source_count)
        pairs = len(options.pairs) + (source_count**2 if options.between_sources else 0)
        if self.ranks_some:
            pairs += source_count * min(options.k or topology.node_count, topology.node_count)
        trees = self._size_of_trees(topology, source_count) if self.kinds(topology) else Size(0)
        visits = pairs * min(edges, 100 * math.sqrt(edges))
        steps = PAIR_STEPS * pairs
        variables = min(edges, trees.variables + steps)
        return Size(
            variables,
            trees.inequalities + steps,
            trees.fact_bytes + 8 * steps,
            False,
            trees.visits + visits,
            trees.solver_visits + visits,
        )

    def _size_of_trees(self, topology: "Topology", source_count: int) -> Size:
        nodes = topology.node_count
        edges = topology.edge_count
        kinds = self.kinds(topology)
        routes = sum(source_count * kind.size for kind in kinds)
        passing = any(kind.passing for kind in kinds)
        # However many routes there are, they share a few cheap edges at each node.
        largest = max(kind.size for kind in kinds)
        per_node = min(min(source_count, largest) ** 0.3, 8)
        variables = edges if passing else min(edges, routes, int(nodes * per_node))
        inequalities = routes * max(variables * (1 if topology.directed else 2) - nodes, 0) // nodes
        tree_bytes = sum(source_count * kind.size * (4 if kind.ranked else 2) for kind in kinds)
        if self.options.keep_costs:
            tree_bytes += 8 * routes
        if passing:
            tree_bytes += source_count * edges // 4
        direct = source_count == 1 and len(self.names) == 1 and not passing
        visits = routes * (edges * (1 if topology.directed else 2) / nodes + VISITS_PER_NODE)
        searches = 10 if self._ranks_everyone else 1.5
        size = Size(variables, inequalities, tree_bytes, direct, visits, 0 if direct else searches * visits)
        holds_few = largest <= SMALL_TREE or source_count <= FEW_SOURCES
        return size._replace(bytes_per_variable=1_000) if holds_few else size


PROPERTY = Routes
