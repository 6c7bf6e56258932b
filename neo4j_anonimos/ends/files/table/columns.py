"""Which columns hold the source, the target and the weight, as far as flags and the header say so."""

import re
from collections.abc import Sequence

from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.cells import ROLES, Cells
from neo4j_anonimos.ends.files.table.evidence import Evidence
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.headers import END_NAMES, WEIGHTS, simplified_name

PERIOD = ("start", "end", "from", "to")
TWO_USES = "One column is named for two uses, and the secret weight is never kept. Check the column options."


def choose_columns(cells: Cells, layout: Layout) -> list[int]:
    """In the order of ROLES. Rows that are to be counted have no column of weights."""
    roles = ROLES[:2] if layout.combine == "count" else ROLES
    evidence = Evidence(cells, roles)
    chosen = {"source": 0, "target": 1} if cells.ends_come_first else {}
    chosen |= {role: _given(name, f"--{role}-column", cells) for role, name in _flags(layout).items()}
    if len({*chosen.values()}) < len(chosen):
        raise InputError(TWO_USES)
    given = {*chosen}
    names = ["" if column in chosen.values() else name for column, name in enumerate(cells.names or ())]
    for role in reversed(roles):
        found = [] if role in given else _usual(role, names)
        found = [each for each in found if not (simplified_name(names[each]) in PERIOD and evidence.holds_times(each))]
        if len(found) > 1:
            raise evidence.doubt(f"Several columns could be the {role}", chosen)
        if found:
            chosen[role] = found[0]
    return evidence.completed(chosen, given)


def copied_columns(cells: Cells, layout: Layout, taken: Sequence[int]) -> dict[str, int]:
    """By their names in the release."""
    columns = [*dict.fromkeys(_given(str(name), "--keep-column", cells) for name in layout.keep_columns)]
    if not {*columns}.isdisjoint(taken):
        raise InputError(TWO_USES)
    names = [cells.names[column] if cells.names else f"column_{column + 1}" for column in columns]
    if len({name.lower() for name in (*ROLES, *names)}) < len(ROLES) + len(names):
        raise InputError("A copied column cannot be called source, target or weight in the release. Rename it.")
    return dict(zip(names, columns, strict=True))


def count_roles(names: Sequence[str], layout: Layout) -> int:
    """How many of the roles a row would name, if it were the header."""
    flags = {role: name for role, name in _flags(layout).items() if not name.isdecimal()}
    return sum(bool(_named(flags[role], names) if role in flags else _usual(role, names)) for role in ROLES)


def _flags(layout: Layout) -> dict[str, str]:
    given = zip(ROLES, (layout.source_column, layout.target_column, layout.weight_column), strict=True)
    return {role: str(name) for role, name in given if name not in (None, "")}


def _usual(role: str, names: Sequence[str]) -> list[int]:
    found = [simplified_name(name) for name in names]
    if role == "weight":
        usual: Sequence[str] = WEIGHTS[:1] if WEIGHTS[0] in found else WEIGHTS
    else:
        whole = [pair for pair in END_NAMES if {*pair} <= {*found}]
        pairs = whole[:1] if whole and whole[0] in END_NAMES[:2] else whole or END_NAMES
        usual = [pair[ROLES.index(role)] for pair in pairs]
    return [column for column, name in enumerate(found) if name in usual]


def _given(given: str, flag: str, cells: Cells) -> int:
    """What a message calls a column always finds it. Where the labels are numbers, no number is a position."""
    found = {*_named(given, cells.labels)}
    if not found:
        found = {*_named(given, cells.names or ())}
        is_position = given.isdecimal() and 1 <= int(given) <= cells.frame.width and "1" not in cells.labels
        if is_position and not (found and flag == "--keep-column"):
            found.add(int(given) - 1)
    if len(found) > 1:
        raise InputError(
            f"Several columns could be meant by {flag} {given}. {cells.describe_columns()} Give one of those."
        )
    if not found:
        raise InputError(f"There is no column {given!r} for {flag}. {cells.describe_columns()}")
    return found.pop()


def _named(given: str, names: Sequence[str]) -> list[int]:
    def untyped(name: str) -> str:
        return re.sub(r"^'(?='*[=+\-@])|(?<=.):\w+(\[\]|\(.*\))?$", "", name.strip().lower())

    for same in (str, lambda name: name.strip().lower(), untyped):
        if found := [column for column, name in enumerate(names) if same(name) == same(given)]:
            return found
    return []
