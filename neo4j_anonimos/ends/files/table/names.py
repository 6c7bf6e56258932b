"""Names in text files: spaces, accents, quotes and numbers, and those that a spreadsheet would run."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.arrays import Ints

LONGEST_NAME = 10_000
FORMULA = r"[=+\-@\t\r]"
PLAIN_NUMBER = r"^'*[-+]?\d+(\.\d+)?$"
WHOLE_FLOAT = r"^(0|-?[1-9][0-9]*)\.0$"
EXPONENT = r"^[1-9](\.[0-9]+)?[eE]\+[0-9]+$"  # As R and Excel write 100000.
AS_TYPED = "give --spaces keep, which takes names as typed"


def as_categories(frame: pl.DataFrame) -> pl.DataFrame:
    """The two ends share them, so that each name is looked at once, however many edges it has."""
    return frame.with_columns(pl.col("source", "target").cast(pl.String).cast(pl.Categorical(pl.Categories.random())))


def distinct(*ends: pl.Series) -> tuple[pl.Series, Ints]:
    """The names that these ends use, and their codes. It is many times faster than `unique`."""
    column = pl.concat(ends).drop_nulls()
    codes = column.to_physical().to_numpy()
    rows = np.full(codes.max(initial=0) + 1, -1, np.int32)
    rows[codes] = np.arange(len(codes), dtype=np.int32)
    used = np.flatnonzero(rows >= 0)
    return column.gather(rows[used]).cast(pl.String), used


def _formulas(names: pl.Series, quotes: str) -> pl.Series:
    return names.str.contains(f"^{quotes}{FORMULA}") & ~names.str.contains(PLAIN_NUMBER)


def escape_formulas(names: pl.Series) -> pl.Series:
    """With an apostrophe before each would-be formula. One that has apostrophes gains another."""
    return pl.select(pl.when(_formulas(names, "'*")).then("'" + names).otherwise(names).alias(names.name)).to_series()


def unescape_formulas(names: pl.Series) -> pl.Series:
    """Undo `escape_formulas`. A bare formula shows that the file was never guarded, so then nothing changes."""
    if not names.str.starts_with("'").any() or _formulas(names, "").any():
        return names
    return names.str.slice(_formulas(names, "'+").cast(pl.Int64).fill_null(0))


def unquoted(column: pl.Series) -> pl.Series:
    """Neo4j Browser exports every text with quotes of its own, inside those of CSV."""
    if column.dtype != pl.String or not (column.head(1000).str.starts_with('"')).any():
        return column
    quoted = column.str.contains('(?s)^".*"$')
    if not (quoted | column.is_in(["", "null"])).all():
        return column
    return column.str.replace('(?s)^"(.*)"$', "${1}")


def trimmed(names: pl.Series) -> pl.Series:
    """Distinct names, in the same order. Those that differ only in spaces or stored accents become one."""
    names = names.str.strip_chars()
    if names.str.len_bytes().sum() == names.str.len_chars().sum():
        return names
    plain = names.str.replace_all("\xa0", " ", literal=True).str.normalize("NFC")
    has_rivals = pl.DataFrame({"name": names, "plain": plain}).select(pl.col("name").n_unique().over("plain") > 1)
    return plain.zip_with(has_rivals.to_series(), names)


def same_numbers(names: pl.Series, ends: Sequence[pl.Series]) -> pl.Series:
    """The distinct `names`, with 1002.0 as 1002 where a whole column has become floats.

    `ends` are the two columns. Any other number that is written in two ways is refused.
    """
    floats = names.filter(names.str.contains(f"{WHOLE_FLOAT}|{EXPONENT}"))
    if floats.is_empty():
        return names
    whole = floats.str.strip_suffix(".0")
    as_integer = floats.cast(pl.Float64).cast(pl.Int64, strict=False).cast(pl.String)
    whole = whole.zip_with(floats.str.contains(WHOLE_FLOAT), as_integer)
    twice = whole.is_in(names.implode()).arg_true()
    if twice.is_empty():
        return names
    has_floats = [distinct(end)[0].str.strip_chars().str.contains(WHOLE_FLOAT) for end in ends]
    if any(one.all() and not other.any() for one, other in (has_floats, has_floats[::-1])):
        return names.str.replace(WHOLE_FLOAT, "${1}")
    raise InputError(
        f"{whole[twice[0]]!r} and {floats[twice[0]]!r} are one number, written in two ways. If they are one node, "
        f"write them alike. If they are two, {AS_TYPED}."
    )
