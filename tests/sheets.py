"""Running the code of a data sheet."""

import ast
import contextlib
import io
import re

import networkx as nx


def code_in(sheet, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", sheet.read_text())


def printed(blocks, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        for block in blocks:
            exec(block, namespace)
    return [ast.literal_eval(line) for line in output.getvalue().splitlines()]


def python_answers(sheet, original, meaning, **namespace):
    """What the sheet's Python prints on the release, and on the original's edges."""
    load, *recipes = code_in(sheet, "python")
    released = printed([load, *recipes], namespace)
    graph = type(namespace["graph"])()
    for a, b, weight in original:
        graph.add_edge(str(a), str(b), weight=weight, cost=1 / weight if meaning == "strength" else weight)
    assert nx.utils.edges_equal(*(each.to_undirected().edges() for each in (graph, namespace["graph"])))
    return released, printed(recipes, namespace | {"graph": graph})
