"""Every property, in the order in which their facts enter a model."""

import importlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from neo4j_anonimos.answers.properties.contract import Property

if TYPE_CHECKING:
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


def observer_of(kept: Property) -> "Observer":
    """It loads only when a job needs it, as the check does."""
    from neo4j_anonimos.answers.properties.observer import Observer

    functions = vars(importlib.import_module(f"{type(kept).__module__}.observe"))
    return Observer(**{name: functions[name] for name in Observer._fields if name in functions})


def check_of(kept: Property) -> Callable[..., Iterator[Any]]:
    return importlib.import_module(f"{type(kept).__module__}.check").check
