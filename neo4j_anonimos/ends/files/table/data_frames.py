"""From pandas to Polars and back. pandas is never imported unless it is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from neo4j_anonimos.errors import InputError


def as_polars(frame: Any) -> pl.DataFrame:
    """A pandas index becomes columns, if it has a name or several levels."""
    if isinstance(frame, pl.DataFrame):
        return frame
    if _is_pandas(frame, "Series"):  # As groupby(...).size() gives.
        frame = frame.to_frame()
    if not _is_pandas(frame):
        raise InputError(f"Give a NetworkX graph, or a pandas or Polars DataFrame, and not a {type(frame).__name__}.")
    levels = [name for name in frame.index.names if name is None or name not in frame.columns]
    if len(levels) > 1 or (levels and levels[0] is not None):
        frame = frame.reset_index(levels if None not in levels else None)
    names = [*map(_encodable, map(str, frame.columns))]
    if len({*names}) < len(names):
        raise InputError("Two of the DataFrame's columns have one name. Rename one.")
    return pl.DataFrame([_column(name, frame.iloc[:, place]) for place, name in enumerate(names)])


def _is_pandas(frame: Any, name: str = "DataFrame") -> bool:
    return any(kind.__name__ == name and kind.__module__.startswith("pandas") for kind in type(frame).__mro__)


def _column(name: str, series: Any) -> pl.Series:
    """By way of NumPy or a list, since Polars' own conversion needs PyArrow."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufb":
        return pl.Series(name, series.to_numpy(), nan_to_null=True)
    values = [None if is_missing else value for value, is_missing in zip(series.tolist(), series.isna(), strict=True)]
    try:
        column = pl.Series(name, values)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):  # Several types, or broken text.
        column = None
    if column is None or column.dtype == pl.Object:
        return pl.Series(name, [None if value is None else _encodable(str(value)) for value in values])
    return column


def _encodable(text: str) -> str:
    """A lone surrogate is spelt out, so that texts which differ still do."""
    return text.encode(errors="backslashreplace").decode()


def with_types(frame: pl.DataFrame, types: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """As far as that loses nothing: an undirected release may swap two ends, and pseudonyms are text."""
    for name, dtype in types.items():
        typed = frame[name].cast(dtype, strict=False)
        if typed.cast(frame[name].dtype).equals(frame[name]):
            frame = frame.with_columns(typed)
    return frame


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
