"""Columns that an SQL expression makes from a file's other columns."""

from collections.abc import Mapping

import polars as pl

from neo4j_anonimos.ends.files.table.cells import ROLES
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.privacy.guard.coarseness import check_coarser

DATES = "For a date in text, write STRFTIME(DATE(day), '%Y-%m') or EXTRACT(year FROM DATE(day))."
ROUNDING = " In SQL, / does not round: write FLOOR(year / 10) * 10."


def with_coarsened(
    frame: pl.DataFrame, unused: dict[str, pl.Series], expressions: Mapping[str, str], *, from_text: bool
) -> pl.DataFrame:
    """An expression can read neither the weights nor the nodes' names."""
    readable = unused | {column.name: column for column in frame.drop(ROLES)}
    for name, text in expressions.items():
        if name.lower() in map(str.lower, frame.columns):
            raise InputError(f"The release already has a column {name!r}. Give --coarsen another name.")
        expression = _parsed(name, text)
        needed = {*expression.meta.root_names()}
        if not needed or not needed <= readable.keys():
            raise InputError(
                f"--coarsen {name} must read some of these columns, and no other: {', '.join(readable) or 'none'}."
            )
        columns = [readable[each].alias(each) for each in needed]
        inputs = pl.DataFrame([*map(_typed, columns)] if from_text else columns)
        made = _computed(name, expression, inputs)
        if from_text and made.dtype.is_nested():
            raise InputError(f"--coarsen {name} gives a list or a structure. Make it text, a number or a date.")
        has_input = inputs.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        hint = ROUNDING if "/" in text else ""
        check_coarser(name, inputs.filter(has_input).n_unique(), made.filter(has_input).n_unique(), hint)
        frame = frame.with_columns(made.cast(pl.String) if from_text else made)
    return frame


def _computed(name: str, expression: pl.Expr, inputs: pl.DataFrame) -> pl.Series:
    """A row's value must not depend on other rows, so it is the same when some of those are away."""
    parts = slice(None), slice(None, None, 2), slice(1, None, 2)
    try:
        whole, *others = (inputs[rows].select(expression.alias(name)).to_series() for rows in parts)
    except pl.exceptions.PolarsError as error:  # Its message can quote a value.
        raise InputError(
            f"--coarsen {name} failed on the file's values ({type(error).__name__}). For a number in text, write "
            f"TRY_CAST(age AS INT). {DATES}"
        ) from None
    if len(whole) != inputs.height or not all(map(pl.Series.equals, others, (whole[rows] for rows in parts[1:]))):
        raise InputError(
            f"--coarsen {name} reads other rows than its own, as MIN or SUM does. Give an expression on one row."
        )
    return whole


def _parsed(name: str, text: str) -> pl.Expr:
    try:
        return pl.sql_expr(text)
    except pl.exceptions.PolarsError as error:
        reason = str(error).splitlines()[0].rstrip(".")
        hint = f" {DATES}" if "DATE" in text.upper() else ""
        raise InputError(f"--coarsen {name} is not a valid SQL expression: {reason}.{hint}") from None


def _typed(texts: pl.Series) -> pl.Series:
    """As numbers, if all are. A postcode that starts with 0 is none."""
    texts = texts.replace("", None)
    if texts.str.contains(r"^0\d").any():
        return texts
    for kind in (pl.Int64, pl.Float64):
        numbers = texts.cast(kind, strict=False)
        if numbers.null_count() == texts.null_count():
            return numbers
    return texts
