"""Which columns hold the source, the target and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout

# In order of preference, without case, punctuation, or a trailing "node" or "id".
USUAL_NAMES = {
    "source": ("source", "start", "from", "src", "origin", "node1", "u"),
    "target": ("target", "end", "to", "dst", "dest", "destination", "node2", "v"),
    "weight": ("weight", "weights", "cost", "strength", "trust", "rating", "distance", "value", "count", "w"),
}


class Columns(NamedTuple):
    source: int
    target: int
    weight: int
    kept: tuple[int, ...]


def _plain(name: str) -> str:
    name = re.sub(r"\(.*\)$|:(int|long|float|double)$|^\w+\.", "", name.strip().lower())
    if typed := re.search(r":(start|end)_id$", name):
        return typed[1]
    return re.sub(r"(node)?(id)?$", "", re.sub(r"[\W_]", "", name))


def find_role(role: str, names: Sequence[str], layout: Layout) -> list[int]:
    """The columns that could be `role`: the one that an option names, or else those with a usual name."""
    if given := getattr(layout, f"{role}_column"):
        return _named(given, names)
    plain = [_plain(name) for name in names]
    usual = USUAL_NAMES[role]
    if usual[0] in plain:
        usual = usual[:1]
    return [column for column, name in enumerate(plain) if name in usual]


def _named(given: str, names: Sequence[str]) -> list[int]:
    for same in (str, lambda name: name.strip().lower()):
        if found := [column for column, name in enumerate(names) if same(name) == same(given)]:
            return found
    return []


def choose_columns(names: Sequence[str] | None, width: int, layout: Layout, warnings: list[str]) -> Columns:
    """`names` is None for a file with no header."""
    listing = f"Its columns are: {', '.join(names)}." if names else f"It has {width} columns and no header."

    def one(found: list[int], given: str | None, flag: str) -> int | None:
        if given and not found and given.isdecimal() and 1 <= int(given) <= width:
            return int(given) - 1
        if len(found) > 1:
            raise InputError(f"Several columns could be meant. {listing} Give {flag} with a name or a number.")
        if given and not found:
            raise InputError(f"There is no column {given!r} for {flag}. {listing}")
        return found[0] if found else None

    roles = {
        role: one(find_role(role, names or (), layout), getattr(layout, f"{role}_column"), f"--{role}-column")
        for role in USUAL_NAMES
    }
    missing = [role for role, column in roles.items() if column is None]
    spare = [column for column in range(width) if column not in roles.values()]
    if len(spare) < len(missing):
        raise InputError(f"It needs a source, a target and a weight. {listing} Check --delimiter.")
    if len(spare) > len(missing) and missing and (names or "weight" in missing):
        flags = " and ".join(f"--{role}-column" for role in (missing if names else ["weight"]))
        raise InputError(f"Which column is the {missing[-1]} is unclear. {listing} Give {flags}.")
    roles |= zip(missing, spare, strict=False)
    source, target, weight = (column or 0 for column in roles.values())
    if names and len(missing) > 1:
        warnings.append(
            f"Read {names[source]!r} as the source, {names[target]!r} as the target, "
            f"and {names[weight]!r} as the weight."
        )
    kept = tuple(
        dict.fromkeys(one(_named(name, names or ()), name, "--keep-column") or 0 for name in layout.keep_columns)
    )
    if len({source, target, weight, *kept}) < 3 + len(kept):
        raise InputError(
            "One column is named for two uses, and the secret weight is never kept. Check the column options."
        )
    return Columns(source, target, weight, kept)
