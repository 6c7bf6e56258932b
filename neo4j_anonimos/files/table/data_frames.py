"""From pandas to Polars and back. pandas is never imported unless it is given."""

from typing import Any

import numpy as np
import polars as pl

from neo4j_anonimos.errors import InputError


def as_polars(frame: Any) -> pl.DataFrame:
    """A pandas index is left out."""
    if isinstance(frame, pl.DataFrame):
        return frame
    if not _is_pandas(frame):
        raise InputError(f"Give a NetworkX graph, or a pandas or Polars DataFrame, and not a {type(frame).__name__}.")
    names = [*map(str, frame.columns)]
    if len({*names}) < len(names):
        raise InputError("Two of the DataFrame's columns have one name. Rename one.")
    return pl.DataFrame([_column(name, frame.iloc[:, place]) for place, name in enumerate(names)])


def _is_pandas(frame: Any) -> bool:
    return any(kind.__name__ == "DataFrame" and kind.__module__.startswith("pandas") for kind in type(frame).__mro__)


def _column(name: str, series: Any) -> pl.Series:
    """By way of NumPy or a list, since Polars' own conversion needs PyArrow."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufb":
        return pl.Series(name, series.to_numpy(), nan_to_null=True)
    values = [None if is_missing else value for value, is_missing in zip(series.tolist(), series.isna(), strict=True)]
    try:
        column = pl.Series(name, values)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):  # Values of several types.
        column = None
    if column is None or column.dtype == pl.Object:
        return pl.Series(name, [None if value is None else str(value) for value in values])
    return column


def like(given: Any, frame: pl.DataFrame) -> Any:
    if isinstance(given, pl.DataFrame):
        return frame
    import pandas as pd

    def values(column: pl.Series) -> Any:
        if column.dtype.is_integer() and column.has_nulls():  # Or they would become floats, and lose digits.
            return pd.array(column.to_list(), dtype="Int64")
        return (
            column.to_numpy(writable=True) if column.dtype.is_integer() or column.dtype.is_float() else column.to_list()
        )

    return pd.DataFrame({column.name: values(column) for column in frame})
