"""Weights from text, with either decimal mark. Messages name a row, and never its value."""

import polars as pl

from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.cells import CURRENCY, MOMENT, TO_COUNT, Cells
from neo4j_anonimos.errors import InputError

SPACES = "'’ \xa0\u202f"


def _pattern(mark: str, thousands: str) -> str:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}{SPACES}]\d{{3}})+)"
    return rf"(?i)^[-+]?({whole}([{mark}]\d*)?(e[-+]?\d+)?|nan|inf|infinity)$"


PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
TO_SKIP = "Give each row a number, or give --skip-unusable to leave such rows out."
DOUBTFUL_MARK = (
    "has a mark before three digits, which may be a decimal mark or a thousands separator. "
    "Give --decimal comma or --decimal point."
)
FAULTS = {
    "^$": f"is missing. {TO_SKIP}",
    r"^\D*$": f"is not a number, as in a row of units. {TO_SKIP}",
    "^[-+]?0[xX][0-9a-fA-F]+$": "is hexadecimal. Convert the column to decimal numbers.",
    MOMENT: f"is not a number, but a date or a time. Give --weight-column a column of numbers. {TO_COUNT}",
    r"[^\d\s.,eE+-]": "is not a number, since it has a unit or other text. Leave only the numbers, all in one unit.",
}


def underflows(text: pl.Series, numbers: pl.Series) -> pl.Series:
    return (numbers == 0) & text.str.contains(r"^[^eE]*[1-9]")


def read_weights(column: pl.Series, cells: Cells, layout: Layout) -> pl.Series:
    if column.dtype.is_numeric() and (layout.skip_unusable or not column.has_nulls()):
        return column.cast(pl.Float64)
    if column.dtype != pl.String and not column.dtype.is_numeric():
        raise InputError(f"The weights are of type {column.dtype}. Give --weight-column a column of numbers.")
    text = column.cast(pl.String)
    if not (cells.european or layout.decimal == "comma"):
        plain = text.cast(pl.Float64, strict=False)
        is_zero = plain == 0
        if not plain.has_nulls() and not underflows(text.filter(is_zero), plain.filter(is_zero)).any():
            return plain
    return _parse(text, cells, layout)


def _parse(text: pl.Series, cells: Cells, layout: Layout) -> pl.Series:
    def refuse(rows: pl.Series, fault: str) -> None:
        if rows.any():
            raise InputError(f"The weight {cells.place(rows.arg_true()[0])} {fault}")

    text = text.fill_null("").str.strip_chars().str.strip_chars('"').str.replace("−", "-", literal=True)
    signs = text.str.extract(f"({CURRENCY})")
    refuse(signs.ne(signs.forward_fill().shift()), "is in another currency than the first. Convert all amounts to one.")
    text = text.str.replace(rf"^([-+]?){CURRENCY}\s*|\s*{CURRENCY}$", "${1}")
    if layout.skip_unusable:  # Text with a digit may be a weight that we fail to read, so it stays an error.
        text = text.str.replace(r"^(\D*|#DIV/0!)$", "nan")
    fits = {mark: text.str.contains(pattern) for mark, pattern in PATTERNS.items()}
    if not layout.decimal and all(each.all() for each in fits.values()):
        commas, points = text.str.contains(",", literal=True), text.str.contains(".", literal=True)
        refuse(commas | (points if cells.european and not points.all() else False), DOUBTFUL_MARK)
    mark: str = layout.decimal or max(fits, key=lambda each: fits[each].sum())
    plain = text.str.replace_all(f"[{',' if mark == 'point' else '.'}{SPACES}]", "").str.replace(",", ".", literal=True)
    weights = plain.cast(pl.Float64, strict=False)
    if (bad := ~fits[mark] | weights.is_null()).any():
        faults = {
            **FAULTS,
            "|".join(
                PATTERNS.values()
            ): f"does not use the decimal {mark}, as --decimal or the other rows do. Mend it.",
            "": "is not a number. Give each row a number, or remove the row.",
        }
        first = text.filter(bad).head(1)
        refuse(bad, next(fault for pattern, fault in faults.items() if first.str.contains(pattern).all()))
    refuse(underflows(plain, weights), "is too small to tell from 0. Rescale the weights.")
    return weights


def usable(weights: pl.Series, rule: str, read: list[str]) -> pl.Series:
    """It tells the summary's `read` how many are not."""
    finite = weights.is_finite().fill_null(False)
    found = finite & {"> 0": weights > 0, ">= 0": weights >= 0}.get(rule, finite)
    if not found.any():
        raise InputError("No row has a usable weight. Check --weight-column.")
    faults = {"with no weight": (~finite).sum(), f"whose weight is not {rule}": (finite & ~found).sum()}
    read += [f"Skipped rows {fault}: {count:,}." for fault, count in faults.items() if count]
    return found
