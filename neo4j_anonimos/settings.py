"""How an option is declared: once, as a dataclass field that the API, the flags and the job file share."""

from dataclasses import MISSING, Field, field
from typing import Any


def setting(default: Any = MISSING, *, help: str, flag: str | None = None, metavar: str | None = None) -> Any:
    """A field that is also `--flag` and a job file key. The flag defaults to the field's name.

    Its type is str, int, float, bool, Path or a Literal; one of them or None; a tuple of one of them
    (a repeatable flag); or a Mapping (repeatable NAME=VALUE). A plain dataclass field is for the API only.
    """
    metadata = {"help": help, "flag": flag, "metavar": metavar}
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def flag_name(declared: Field[Any]) -> str:
    """The flag without its dashes, which is also the job file's key."""
    return declared.metadata["flag"] or declared.name.replace("_", "-")
