"""pandas and Polars DataFrames, which are read as a Parquet file is. pandas is never imported unless it is given."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.release.record import RecordedJob
from neo4j_anonimos.files.release.writing import check_columns, release_frame
from neo4j_anonimos.files.steps import TableJob
from neo4j_anonimos.job.disclosure import refuse_dropped_pseudonyms
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.opening import Opened
from neo4j_anonimos.job.results import Summary


class StoredFrame(NamedTuple):
    """What `stable` follows."""

    frame: pl.DataFrame
    job: RecordedJob


def anonymize_frame(
    frame: Any, layout: Layout, opened: Opened, earlier: StoredFrame | None
) -> tuple[Any, Summary, StoredFrame | None]:
    refuse_dropped_pseudonyms(opened.options, earlier.job.options if earlier else None, force=layout.force)
    job = TableJob(as_polars(frame), layout, opened)
    check_columns(job.edges, opened.options.node_outputs, ".parquet")
    before = earlier.frame if earlier else pl.DataFrame()
    made = job.make(before, earlier.job if earlier else None, InputMetadata(is_first=not earlier))
    if made.release is None:
        return _like(frame, pl.DataFrame()), made.summary, None
    released = release_frame(made.release, job.edges.node_type)
    write_data_sheet(made.release, made.summary, opened.options, job.access_to(released))
    summary = replace(made.summary, seconds=opened.monitor.elapsed)
    return _like(frame, released.clone()), summary, StoredFrame(released, made.job)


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


def _like(given: Any, frame: pl.DataFrame) -> Any:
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
