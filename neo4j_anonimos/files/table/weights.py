"""Weights from text, with either decimal mark. Messages name a row, and never its value."""

from collections.abc import Callable

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout

SPACES = "'’ \xa0\u202f"


def _pattern(mark: str, thousands: str) -> str:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}{SPACES}]\d{{3}})+)"
    return rf"(?i)^[-+]?({whole}([{mark}]\d*)?(e[-+]?\d+)?|nan|inf|infinity)$"


PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def underflows(text: pl.Series, numbers: pl.Series) -> pl.Series:
    return (numbers == 0) & text.str.contains(r"^[^eE]*[1-9]")


def parse_weights(text: pl.Series, layout: Layout, european: bool, place: Callable[[int], str]) -> pl.Series:
    """`european` says that the file's dialect makes 1.234 doubtful too. `place` names a row."""
    text = text.fill_null("").str.strip_chars().str.strip_chars('"').str.replace("−", "-", literal=True)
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
        first, count = bad.arg_max() or 0, bad.sum()
        fault = "is missing" if not text[first] else "is not a number"
        if text[first] and any(fit[first] for fit in fits.values()) and not fits[mark][first]:
            fault = f"does not use the decimal {mark}, as --decimal or the other rows do"
        others = f" ({count - 1:,} more are wrong too)" if count > 1 else ""
        remedy = (
            "remove the row" if any(map(str.isdigit, text[first])) else "give --skip-unusable to leave such rows out"
        )
        raise InputError(f"The weight {place(first)} {fault}{others}. Give each row a number, or {remedy}.")
    if (lost := underflows(plain, weights)).any():
        raise InputError(f"The weight {place(lost.arg_max() or 0)} is too small to tell from 0. Rescale the weights.")
    return weights
