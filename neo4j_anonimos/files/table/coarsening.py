"""Columns that an SQL expression makes from a file's other columns."""

from collections.abc import Mapping

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.table.columns import ROLES
from neo4j_anonimos.files.table.edge_table import EdgeTable


def add_coarsened(table: EdgeTable, expressions: Mapping[str, str]) -> None:
    """An expression can read neither the weights nor the nodes' names."""
    readable = table.dropped | {column.name: column for column in table.frame.drop(ROLES)}
    for name, text in expressions.items():
        if name.lower() in map(str.lower, table.frame.columns):
            raise InputError(f"The release already has a column {name!r}. Give --coarsen another name.")
        expression = _parsed(name, text)
        needed = {*expression.meta.root_names()}
        if not needed or not needed <= readable.keys():
            raise InputError(
                f"--coarsen {name} must read some of these columns, and no other: {', '.join(readable) or 'none'}."
            )
        columns = [readable[each].alias(each) for each in needed]
        inputs = pl.DataFrame([*map(_typed, columns)] if table.from_text else columns)
        try:
            made = inputs.with_columns(expression.alias(name)).get_column(name)
        except pl.exceptions.PolarsError as error:  # Its message can quote a value.
            raise InputError(
                f"--coarsen {name} failed on the file's values ({type(error).__name__}). Check their types, and use "
                "CAST or TRY_CAST."
            ) from None
        table.frame = table.frame.with_columns(made.cast(pl.String) if table.from_text else made)


def _parsed(name: str, text: str) -> pl.Expr:
    try:
        return pl.sql_expr(text)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"--coarsen {name} is not a valid SQL expression: {str(error).splitlines()[0]}") from None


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
