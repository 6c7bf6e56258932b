"""Noticing a copied column or property that would undo --pseudonymize."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.guard.tracking import REMEDY

SHORTEST_PART = 2  # A shorter name counts only as a whole word.


def holds_a_name(value: Any, near: Sequence[Any], anywhere: Collection[str] = (), *, in_numbers: bool = False) -> bool:
    """Whether a value contains one of the names `near` it, or is a name from `anywhere` in the graph.

    With `in_numbers`, a name counts within a longer number too, as an account's does in an IBAN.
    """
    if isinstance(value, list) and value and isinstance(value[0], str):
        return any(holds_a_name(item, near, anywhere, in_numbers=in_numbers) for item in value)
    if not isinstance(value, str):
        return value in near
    return value in anywhere or any(_contains(value.casefold(), str(name).casefold(), in_numbers) for name in near)


def refuse_if_mostly_names(what: str, naming: int, present: int) -> None:
    if naming > present / 2:
        raise InputError(f"{what} holds the real names that --pseudonymize hides. {REMEDY}")


def _contains(text: str, name: str, in_numbers: bool) -> bool:
    if not name or name not in text:
        return False
    if in_numbers and len(name) >= SHORTEST_PART:
        return True
    # A number must stand alone, so that the node 19 is not found in the year 2019.
    joined = r"\d" if name.isdecimal() else r"[^\W_]" if len(name) < SHORTEST_PART else None
    return not joined or bool(re.search(f"(?<!{joined}){re.escape(name)}(?!{joined})", text))
