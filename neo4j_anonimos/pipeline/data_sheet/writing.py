"""Filling the sheet and its recipes in. Each property names its recipes, and each recipe has a template for a tool."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from neo4j_anonimos.answers.properties.answer_options import AnswerOptions
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.graph.groups import group_pairs
from neo4j_anonimos.graph.names import choose_pairs
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.data_sheet.cypher_parts import CypherParts
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.cypher_text import literal
from neo4j_anonimos.support.whole_files import write_text

CYPHER_TEMPLATES = ("cypher/{}.cypher", "cypher/gds_{}.cypher", "cypher/apoc_{}.cypher")
PYTHON_TEMPLATE = "python/{}.jinja"
EXAMPLE_STEPS = 4
FEW = 20
MOST_EXTREME = 100


class Answers(NamedTuple):
    options: AnswerOptions
    properties: Sequence[Property]
    kept: Sequence[str]
    not_kept: Sequence[str]
    sources: Sequence[str] | None
    pairs: Sequence[tuple[str, str]] | None
    among: Sequence[str] | None
    withheld: bool
    hide_strongest: int | None


class Code(NamedTuple):
    language: str
    text: str


def write_sheet(release: Release, answers: Answers, access: Access, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"count": "{:,}".format, "plain": _plain, "cypher": literal, "python": ascii}
    topology = release.topology
    named = {*(answers.sources or ())}
    sources = [node for node, name in enumerate(topology.nodes) if not answers.sources or str(name) in named]
    follows_arrows = topology.directed or topology.reciprocal
    values = {
        **answers._asdict(),
        "approximate": answers.withheld or answers.hide_strongest,
        "access": access,
        "topology": topology,
        "strength": answers.options.meaning == "strength",
        "follows_arrows": follows_arrows,
        "cypher": CypherParts(access, release.weighted_types, follows_arrows, answers.among or ()),
        "extremes": [*_extremes(release, answers)],
        "node_outputs": [name for each in answers.properties for name in each.node_outputs],
        "keeps_totals": "totals" in answers.options.preserve,
        "lost_totals": _lost_totals(topology, answers.options),
        "source_names": [topology.nodes[node] for node in sources],
        **_example(topology, sources),
        "pair": _example_pair(topology, sources, answers) if answers.options.names_pairs else None,
    }
    asked = {name: title for each in answers.properties for name, title in each.recipes(not answers.sources).items()}
    sections = {title: [*_recipe(environment, name, access, values)] for name, title in asked.items()}
    code = [each for section in sections.values() for each in section]
    first = [*_preparations(environment, code, values)]
    page = environment.get_template("sheet.md").render(values, held=_contents(release), first=first, sections=sections)
    write_text(path, page.strip() + "\n")


def _recipe(environment: jinja2.Environment, name: str, access: Access, values: dict[str, Any]) -> Iterator[Code]:
    """A database also gets Python, unless plain Cypher will do. A template is empty where its tool would be wrong."""
    known = environment.list_templates()
    templates = [each.format(name) for each in CYPHER_TEMPLATES if access.is_database and each.format(name) in known]
    if CYPHER_TEMPLATES[0].format(name) not in templates:
        templates.append(PYTHON_TEMPLATE.format(name))
    for template in templates:
        if text := environment.get_template(template).render(values).strip():
            yield Code(template.partition("/")[0], text)


def _preparations(environment: jinja2.Environment, code: list[Code], values: dict[str, Any]) -> Iterator[Code]:
    """The projections that the recipes name, and the loading of a graph for Python."""
    project = environment.get_template("cypher/gds_project.cypher")
    cypher = values["cypher"]
    for name, both_ways in {cypher.graph(both_ways=each): each for each in (True, False)}.items():
        if any(name in each.text for each in code):
            yield Code("cypher", project.render(values, both_ways=both_ways).strip())
    if any(each.language == "python" for each in code):
        yield Code("python", environment.get_template(PYTHON_TEMPLATE.format("load")).render(values).strip())


def _extremes(release: Release, answers: Answers) -> Iterator[dict[str, Any]]:
    """Where the largest weights fall; and the smallest, if those are the ones that routes take."""
    if release.used is None or release.used.all():
        return
    count = min(MOST_EXTREME, math.ceil(len(release.weights) / 10))
    has_routes = any(each.reads_costs for each in answers.properties)
    signs = {"largest": -1, "smallest": 1} if has_routes and answers.options.meaning != "strength" else {"largest": -1}
    for word, sign in signs.items():
        chosen = np.argsort(sign * release.weights, kind="stable")[:count]
        yield {"word": word, "count": count, "used": int(release.used[chosen].sum()), "share": release.used.mean()}


def _lost_totals(topology: Topology, options: AnswerOptions) -> list[tuple[Hashable, Hashable]]:
    if options.groups is None:
        return []
    pairs = group_pairs(topology, options.groups)
    return [names for names, is_kept in zip(pairs.names, pairs.is_kept, strict=True) if not is_kept]


def _example(topology: Topology, sources: list[int]) -> dict[str, Hashable]:
    """A source with many edges, and a node a few steps from it."""
    arcs = topology.arcs
    start = sources[int(np.diff(arcs.starts)[sources].argmax())]
    seen = front = np.array([start])
    for _ in range(EXAMPLE_STEPS):
        if len(further := np.setdiff1d(arcs.heads[np.isin(arcs.tails, front)], seen)):
            seen = np.append(seen, further)
            front = further
    return {"start": topology.nodes[start], "end": topology.nodes[int(front[0])]}


def _example_pair(topology: Topology, sources: list[int], answers: Answers) -> list[Hashable]:
    """One that has a route, if one of the first few does."""
    arcs = topology.arcs
    between = np.array(sources[:FEW]) if answers.options.between_sources else None
    listed = answers.pairs or ()
    pairs = choose_pairs(topology, listed[:FEW], between)[:FEW].tolist()
    if not pairs:
        pairs = [[sources[0], sources[0]]]
    graph = sparse.csr_array((np.ones(len(arcs.heads)), (arcs.tails, arcs.heads)), shape=(topology.node_count,) * 2)
    joined = (pair for pair in pairs if pair[1] in breadth_first_order(graph, pair[0], return_predecessors=False))
    return [topology.nodes[node] for node in next(joined, pairs[0])]


def _contents(release: Release) -> dict[str, Any]:
    return {
        "nodes": release.node_count,
        "labels": Counter(label for labels in release.labels for label in labels),
        "weighted": release.relationships.only(slice(len(release.edges))).type_sizes,
        "context": release.relationships.only(release.context).type_sizes,
        "node_values": release.node_values.names,
        "relationship_values": release.relationship_values.names,
        "rare_values": release.rare_values,
    }


def _plain(text: object) -> str:
    """As text in Markdown. An underscore within a word is no markup."""
    return re.sub(r"([\\`*\[\]<>&!|~@]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(str(text).split()))
