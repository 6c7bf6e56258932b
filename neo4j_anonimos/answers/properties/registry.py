"""Every property, in the order in which their facts enter a model."""

import importlib
from typing import TYPE_CHECKING

from neo4j_anonimos.answers.properties.contract import Property, SomeProperty

if TYPE_CHECKING:
    from neo4j_anonimos.answers.properties.checker import Checker
    from neo4j_anonimos.answers.properties.observer import Observer

FOLDERS = (
    "routes",
    "spanning_tree",
    "traced",
    "betweenness",
    "pagerank",
    "degree",
    "communities",
    "spread",
    "totals",
)
PROPERTIES: tuple[type[Property], ...] = tuple(
    importlib.import_module(f"{__package__}.{folder}").PROPERTY for folder in FOLDERS
)
NAMES = tuple(name for kind in PROPERTIES for name in kind.offers)
MODELS = tuple(name for kind in PROPERTIES for name in kind.models)


def observer_of(kept: SomeProperty) -> "Observer[SomeProperty]":
    """It loads only when a job needs it, as the checker does."""
    return importlib.import_module(f"{type(kept).__module__}.observe").OBSERVER


def checker_of(kept: Property) -> "Checker":
    return importlib.import_module(f"{type(kept).__module__}.check").CHECKER
