"""Holding a choice of columns against their values. The verifier would only repeat a wrong choice."""

import re
from collections.abc import Sequence

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.columns import MOMENT, ROLES, Columns, column_label, describe_columns
from neo4j_anonimos.support.headers import simplified_name

SAMPLE_ROWS = 1000
SINCE_1970 = r"^(9[4-9]|1\d\d|2[01]\d)\d{7}(\d{3}){0,3}(\.\d+)?$"  # From 2000 to 2039, in seconds or finer.
TIME_NAME = re.compile(r"(start|end)(time)?|ts|when|.*(time|timestamp|date)|(sent|created|called|paid)(at|on)?")


def columns_of_times(sample: pl.DataFrame, names: Sequence[str] | None) -> set[int]:
    """A large number counts only under a name for a time, since it may as well be an id."""
    found = set()
    for place, column in enumerate(sample.head(SAMPLE_ROWS)):
        if not (column.dtype == pl.String or column.dtype.is_numeric() or column.dtype in (pl.Date, pl.Datetime)):
            continue
        is_named_so = bool(names and TIME_NAME.fullmatch(simplified_name(names[place])))
        pattern = f"{MOMENT}|{SINCE_1970}" if is_named_so else MOMENT
        texts = column.cast(pl.String).str.strip_chars().replace("", None).drop_nulls()
        if len(texts) and texts.str.contains(pattern).all():
            found.add(place)
    return found


def check_columns_fit(frame: pl.DataFrame, names: Sequence[str] | None, columns: Columns, layout: Layout) -> list[str]:
    """Refuse a choice that the values speak against. Returns warnings about one that is only unsure."""
    texts = [frame.to_series(column).head(SAMPLE_ROWS).cast(pl.String).str.strip_chars() for column in columns[:3]]
    numbers = [text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False) for text in texts]
    numeric = [not each.has_nulls() for each in numbers]
    labels = [column_label(names, column) for column in columns[:3]]

    def ask(doubt: str, roles: Sequence[str]) -> InputError:
        flags = " and ".join(f"--{role}-column" for role in roles)
        return InputError(f"{doubt}. {describe_columns(names, frame.width)} Give {flags}.")

    for end, role in enumerate(ROLES[:2]):
        if role not in columns.guessed or not numeric[end]:
            continue
        unsure = names and "weight" in columns.guessed and not _are_a_pair(labels[0], labels[1])
        if unsure or (numbers[end] % 1 != 0).any():
            raise ask(f"The numbers in {labels[end]!r} could be the secret weights, and not nodes", columns.guessed)
        if frame.width > 3 and _counts_rows(numbers[end]):
            raise ask(f"{labels[end]!r} could be a row number, and not a node", ROLES[:2])
    if names and not (layout.source_column or layout.target_column) and simplified_name(labels[0]) in ("start", "from"):
        rising = all(numeric[:2]) and columns.source > 1 and frame.width > 4 and (numbers[0] <= numbers[1]).all()
        if rising or all(text.str.contains(MOMENT).all() for text in texts[:2]):
            raise ask(f"{labels[0]!r} and {labels[1]!r} could be times, and not nodes", ROLES[:2])
    if names and "weight" in columns.guessed:
        index = re.fullmatch(r"(unnamed\d*|index|indexlevel0|row|rowid|edge)?", simplified_name(names[columns.weight]))
        if index or (numeric[2] and _counts_rows(numbers[2])):
            raise ask(f"It seems to have no weights: {labels[2]!r} looks like a row number", ["weight"])
    if names and columns.guessed:
        flags = " and ".join(f"--{role}-column" for role in columns.guessed)
        rest = f", {labels[1]!r} as the target, and {labels[2]!r} as the weight"
        if layout.combine == "count":
            rest = f", and {labels[1]!r} as the target"
        return [f"Read {labels[0]!r} as the source{rest}. Give {flags} to confirm or change that."]
    return []


def _are_a_pair(one: str, other: str) -> bool:
    """Names that differ in one short part, as id1 and id2, or a.id and b.id."""
    stems = {re.sub(r"^\w\.|\d$|[_ .]\w$", "", name) for name in (one, other)}
    return len(stems) == 1 or (one.lower(), other.lower()) in (("a", "b"), ("i", "j"), ("x", "y"))


def _counts_rows(numbers: pl.Series) -> bool:
    return len(numbers) > 2 and numbers[0] in (0, 1) and bool((numbers.diff().drop_nulls() == 1).all())
