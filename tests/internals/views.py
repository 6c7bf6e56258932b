"""What no public name gives, for the tests that need it."""

from neo4j_anonimos import Layout, Options
from neo4j_anonimos.answers.properties.registry import PROPERTIES
from neo4j_anonimos.ends.files.reading import read_edge_list


def edges_in(path, options=None, **layout):
    """The secret weights as they were read."""
    options = options or Options()
    graph, _ = read_edge_list(path, Layout(**layout), options).in_order(options.meaning)
    names, topology = graph.topology.nodes, graph.topology
    return sorted(
        (names[a], names[b], w) for a, b, w in zip(topology.tails, topology.heads, graph.weights, strict=True)
    )


def property_examples():
    """Options that ask for each kind of answer, so that a new kind is tested too."""
    return [example for kind in PROPERTIES for example in kind.examples]
