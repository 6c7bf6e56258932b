"""How analysts reach a release."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

CLONE_FORM, IN_PLACE_FORM, GRAPH_FORM, FILE_FORM = "clone", "in place", "graph", "file"


@dataclass(frozen=True, kw_only=True)
class Access:
    form: str = GRAPH_FORM
    file_name: str = ""
    weight: str = "weight"
    """The property or column that holds the new weights."""
    node_outputs: Mapping[str, str] = field(default_factory=dict)
    """The property that holds a node answer, where it has another name than the answer."""
    pseudonyms: bool = False
    real_names: Sequence[str] = ()
    """The labels that have no pseudonyms."""
    combined: bool = False
    """Whether one relationship may stand for many of the source's."""

    # In a database:
    node_key: Sequence[str] = ()
    label_keys: Mapping[str, Sequence[str]] = field(default_factory=dict)
    group_property: str | None = None
    has_date_keys: bool = False
    label: str | None = None
    """One that all the nodes with weighted relationships have."""

    @property
    def is_database(self) -> bool:
        return self.form in (CLONE_FORM, IN_PLACE_FORM)
