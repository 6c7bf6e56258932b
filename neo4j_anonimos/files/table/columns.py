"""Which columns hold the source, the target and the weight."""

import itertools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.support.headers import END_NAMES, FORMAL_END_NAMES, PEOPLE, simplified_name

WEIGHTS: tuple[str, ...] = (
    "weight",
    "weights",
    "cost",
    "strength",
    "trust",
    "rating",
    "distance",
    "value",
    "count",
    "w",
)
THINGS = {"item", "movie", "film", "product", "book", "business", "song", "track", "artist", "paper", "course", "game"}
ROLES = ("source", "target", "weight")
DAY = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-./]\d\d?[-./](\d\d){1,2}"
TIME_OF_DAY = r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[aApP][mM]|Z|[-+]\d\d:?\d\d)?"
MOMENT = rf"^(({DAY})([T ].*)?|{TIME_OF_DAY})$"  # And no IP or MAC address.
TO_COUNT = "If each row is one event, such as a message, give --combine count."
NO_WEIGHTS = "It has no weights, and it needs a source, a target and a weight for each edge."


class Columns(NamedTuple):
    source: int
    target: int
    weight: int
    copied: tuple[int, ...]
    guessed: tuple[str, ...]
    """The roles that only their position settled."""


def column_label(names: Sequence[str] | None, column: int) -> str:
    """A column's name, unless it holds a number: a row of data may have been taken for the header."""
    name = names[column].strip() if names else ""
    return name if name and not re.search(r"(?<!\w)\d", name) else f"column {column + 1}"


def find_role(role: str, names: Sequence[str], layout: Layout) -> list[int]:
    """The columns that could be `role`: the one that an option names, or else those with a usual name."""
    if given := getattr(layout, f"{role}_column"):
        return _named(given, names)
    found = [simplified_name(name) for name in names]
    if role == "weight":
        usual = WEIGHTS[:1] if WEIGHTS[0] in found else WEIGHTS
    else:
        whole = [pair for pair in END_NAMES if {*pair} <= {*found}]
        whole = [pair for pair in whole if pair in FORMAL_END_NAMES] or whole
        pairs = whole[:1] if whole and whole[0] in END_NAMES[:2] else whole or FORMAL_END_NAMES
        usual = tuple(pair[ROLES.index(role)] for pair in pairs)
    return [column for column, name in enumerate(found) if name in usual]


def _named(given: str, names: Sequence[str]) -> list[int]:
    def untyped(name: str) -> str:
        return re.sub(r"^'(?='*[=+\-@])|(?<=.):\w+(\[\]|\(.*\))?$", "", name.strip().lower())

    for same in (str, lambda name: name.strip().lower(), untyped):
        if found := [column for column, name in enumerate(names) if same(name) == same(given)]:
            return found
    return []


def describe_columns(names: Sequence[str] | None, width: int) -> str:
    if not names:
        return f"It has {width} columns and no header."
    return f"Its columns are: {', '.join(column_label(names, column) for column in range(width))}."


def choose_columns(names: Sequence[str] | None, width: int, layout: Layout, times: Collection[int] = ()) -> Columns:
    """`names` is None for a file with no header. The columns of `times` are never guessed to be anything.

    Rows that are to be counted get their weights from a further column, after the last.
    """
    listed = describe_columns(names, width)

    def one(found: list[int], given: str | None, flag: str) -> int | None:
        if given and not found and given.isdecimal() and 1 <= int(given) <= width:
            return int(given) - 1
        if len(found) > 1:
            raise InputError(f"Several columns could be meant. {listed} Give {flag} with a name or a number.")
        if given and not found:
            raise InputError(f"There is no column {given!r} for {flag}. {listed}")
        return found[0] if found else None

    found = {role: find_role(role, names or (), layout) for role in ROLES}
    if layout.combine == "count":
        found["weight"] = [width]
    for end, other in (("source", "target"), ("target", "source")):
        is_half_a_pair = not found[other] or getattr(layout, f"{other}_column")
        if is_half_a_pair and not getattr(layout, f"{end}_column"):  # As 'start' is, beside 'duration'.
            found[end] = [column for column in found[end] if column not in times]
    roles = {role: one(found[role], getattr(layout, f"{role}_column"), f"--{role}-column") for role in ROLES}
    missing = [role for role, column in roles.items() if column is None]
    unused = [column for column in range(width) if column not in roles.values()]
    spare = [column for column in unused if column not in times]
    if not names and missing and spare != unused[: len(spare)]:  # Only their places speak for them.
        spare = [*itertools.takewhile(lambda column: column not in times, unused)]
    if len(spare) < len(missing):
        if len(spare) == len(missing) - 1 and "weight" in missing:
            raise InputError(f"{NO_WEIGHTS} {listed} Export it again with its weights. {TO_COUNT}")
        if len(unused) >= len(missing):
            flags = " and ".join(f"--{role}-column" for role in missing)
            raise InputError(f"Some columns could be times, and not nodes. {listed} Give {flags}.")
        raise InputError(f"It needs a source, a target and a weight. {listed} Check --delimiter.")
    if len(spare) > len(missing) and missing and (names or "weight" in missing):
        unclear = missing if names else ["weight"]
        flags = " and ".join(f"--{role}-column" for role in unclear)
        or_count = f" {TO_COUNT}" if "weight" in missing and not layout.combine else ""
        raise InputError(f"Which column is the {missing[-1]} is unclear. {listed} Give {flags}.{or_count}")
    roles |= zip(missing, spare, strict=False)
    source, target, weight = (column or 0 for column in roles.values())
    copied = tuple(
        dict.fromkeys(one(_named(name, names or ()), name, "--keep-column") or 0 for name in layout.keep_columns)
    )
    if len({source, target, weight, *copied}) < 3 + len(copied):
        raise InputError(
            "One column is named for two uses, and the secret weight is never kept. Check the column options."
        )
    return Columns(source, target, weight, copied, tuple(missing))


def suggest_two_kinds(source: str, target: str) -> bool:
    """As the headers userId and movieId do."""
    names = {simplified_name(source), simplified_name(target)}
    return bool(names & PEOPLE and names & THINGS)
