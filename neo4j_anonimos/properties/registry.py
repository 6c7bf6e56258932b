"""Every property, in the order in which their facts enter a model."""

import importlib
from typing import Any, Literal

from neo4j_anonimos.properties.contract import Property

FOLDERS = (
    "routes",
    "spanning_tree",
    "traced",
    "pagerank",
    "degree",
    "communities",
    "spread",
)
PROPERTIES: tuple[type[Property], ...] = tuple(
    importlib.import_module(f"{__package__}.{folder}").PROPERTY for folder in FOLDERS
)
NAMES = tuple(name for kind in PROPERTIES for name in kind.offers)
MODELS = tuple(name for kind in PROPERTIES for name in kind.models)


def part(kept: Property, name: Literal["observe", "check"]) -> Any:
    """A module of the property's folder. It loads only when a job needs it."""
    return importlib.import_module(f"{type(kept).__module__}.{name}")
