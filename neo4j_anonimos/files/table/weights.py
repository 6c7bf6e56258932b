"""Weights from text, with either decimal mark. Messages name a row, and never its value."""

import re
from collections.abc import Callable

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.cells import CURRENCY, MOMENT, TO_COUNT, Cells

SPACES = "'’ \xa0\u202f"


def _pattern(mark: str, thousands: str) -> str:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}{SPACES}]\d{{3}})+)"
    return rf"(?i)^[-+]?({whole}([{mark}]\d*)?(e[-+]?\d+)?|nan|inf|infinity)$"


PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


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
    return _parse(text, layout, cells.european, cells.place)


def _parse(text: pl.Series, layout: Layout, european: bool, place: Callable[[int], str]) -> pl.Series:
    text = text.fill_null("").str.strip_chars().str.strip_chars('"').str.replace("−", "-", literal=True)
    text = _without_currency(text, place)
    decimal: str | None = layout.decimal
    if layout.skip_unusable:  # Text with a digit may be a weight that we fail to read, so it stays an error.
        text = text.str.replace(r"^(\D*|#DIV/0!)$", "nan")
    fits = {mark: text.str.contains(pattern) for mark, pattern in PATTERNS.items()}
    possible = [mark for mark in fits if fits[mark].all()]
    if not decimal and len(possible) == 2:
        commas, points = text.str.contains(",", literal=True), text.str.contains(".", literal=True)
        doubtful = commas | (points if european and not points.all() else False)
        if doubtful.any():
            raise InputError(
                f"The weight {place(doubtful.arg_max() or 0)} has a mark before three digits, which may be a decimal "
                "mark or a thousands separator. Give --decimal comma or --decimal point."
            )
    mark = decimal or max(fits, key=lambda each: fits[each].sum())
    plain = text.str.replace_all(f"[{',' if mark == 'point' else '.'}{SPACES}]", "").str.replace(",", ".", literal=True)
    weights = plain.cast(pl.Float64, strict=False)
    bad = ~fits[mark] | weights.is_null()
    if bad.any():
        first = bad.arg_max() or 0
        count = bad.sum()
        fault, remedy = _fault_in(text[first])
        if text[first] and any(fit[first] for fit in fits.values()) and not fits[mark][first]:
            fault = f"does not use the decimal {mark}, as --decimal or the other rows do"
        if count == 1 and first == 0 and text[0]:
            remedy = f"If that is a row of units, remove it. {remedy}"
        others = f" ({count - 1:,} more are wrong too)" if count > 1 else ""
        raise InputError(f"The weight {place(first)} {fault}{others}. {remedy}")
    if (lost := underflows(plain, weights)).any():
        raise InputError(f"The weight {place(lost.arg_max() or 0)} is too small to tell from 0. Rescale the weights.")
    return weights


def _without_currency(text: pl.Series, place: Callable[[int], str]) -> pl.Series:
    signs = text.str.extract(f"({CURRENCY})")
    if not len(present := signs.drop_nulls()):
        return text
    if (is_other := signs != present[0]).any():
        raise InputError(
            f"The weight {place(is_other.fill_null(False).arg_max() or 0)} is in another currency than the first. "
            "Convert all amounts to one."
        )
    return text.str.replace(rf"^([-+]?){CURRENCY}\s*|\s*{CURRENCY}$", "${1}")


def _fault_in(text: str) -> tuple[str, str]:
    """Why it is no number, and the remedy."""
    if not any(map(str.isdigit, text)):
        fault = "is not a number" if text else "is missing"
        return fault, "Give each row a number, or give --skip-unusable to leave such rows out."
    if re.fullmatch(r"[-+]?0[xX][0-9a-fA-F]+", text):
        return "is hexadecimal", "Convert the column to decimal numbers."
    if re.match(MOMENT, text):
        return "is not a number, but a date or a time", f"Give --weight-column a column of numbers. {TO_COUNT}"
    if re.fullmatch(r"[^\d.,(]*\d[\d.,]*[^\d.,)]*", text):
        return "is not a number, since it has a unit or other text", "Leave only the numbers, all in one unit."
    return "is not a number", "Give each row a number, or remove the row."
