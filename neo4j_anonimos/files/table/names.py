"""Names in text files: spaces, accents and quotes, and those that a spreadsheet would run."""

from collections.abc import Sequence

import polars as pl

from neo4j_anonimos.errors import InputError

LONGEST_NAME = 10_000
FORMULA = r"[=+\-@\t\r]"
PLAIN_NUMBER = r"^'*[-+]?\d+(\.\d+)?$"
WHOLE_FLOAT = r"^(0|-?[1-9]\d*)\.0$"


def _formulas(names: pl.Series, quotes: str) -> pl.Series:
    return names.str.contains(f"^{quotes}{FORMULA}") & ~names.str.contains(PLAIN_NUMBER)


def escape_formulas(names: pl.Series) -> pl.Series:
    """With an apostrophe before each would-be formula. One that has apostrophes gains another."""
    return pl.select(pl.when(_formulas(names, "'*")).then("'" + names).otherwise(names).alias(names.name)).to_series()


def unescape_formulas(names: pl.Series) -> pl.Series:
    """Undo `escape_formulas`. A bare formula shows that the file was never guarded, so then nothing changes."""
    if _formulas(names, "").any():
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


def normalized_names(names: pl.Series, targets: pl.Series, spaces: str | None) -> pl.Series:
    """The distinct names of a text file, in the same order. `targets` are those in the target column."""
    trimmed = names.str.strip_chars().str.replace_all("\xa0", " ", literal=True)
    if (trimmed == "").any():
        raise InputError("A row lacks a source or a target. Fill it in, or remove the row.")
    composed = trimmed.str.normalize("NFC")
    trimmed = composed.zip_with(composed.is_duplicated(), trimmed)
    # A space after every delimiter is layout. Elsewhere it may be part of a name.
    if spaces == "trim":
        names = trimmed
    elif spaces is None:
        names = names.str.strip_chars() if targets.str.starts_with(" ").all() else names
        spellings = trimmed.filter(names.is_first_distinct())
        if spellings.is_duplicated().any():
            raise InputError(
                f"{spellings.filter(spellings.is_duplicated())[0]!r} is written in two ways that differ only in "
                "spaces or stored accents. Give --spaces trim if that is one node, or --spaces keep if it is two."
            )
    return unescape_formulas(names)


def check_lengths(names: pl.Series) -> None:
    if (names.str.len_chars() > LONGEST_NAME).any():
        raise InputError(f"A name is longer than the limit of {LONGEST_NAME:,} characters. Look for a stray quote.")


def same_numbers(names: pl.Series, ends: Sequence[pl.Series]) -> tuple[pl.Series, list[str]]:
    """The distinct `names`, with 1002.0 as 1002 where a whole column has become floats. Also returns warnings.

    `ends` are the names in each of the two columns.
    """
    is_float = names.str.contains(WHOLE_FLOAT)
    if not is_float.any():
        return names, []
    whole = names.str.strip_suffix(".0")
    if not len(twice := whole.filter(is_float & whole.is_in(names.implode()))):
        return names, []
    has_floats = [column.str.strip_chars().str.contains(WHOLE_FLOAT) for column in ends]
    if any(one.all() and not other.any() for one, other in (has_floats, has_floats[::-1])):
        return whole.zip_with(is_float, names), []
    return names, [
        f"{twice.min()!r} and '{twice.min()!s}.0' were read as two nodes. If they are one, write them alike. If they "
        "are two, give --spaces keep."
    ]
