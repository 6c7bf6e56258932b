"""pandas and Polars DataFrames, which are read as a Parquet file is."""

from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.release.record import TableRecord
from neo4j_anonimos.files.release.writing import check_columns, release_frame
from neo4j_anonimos.files.steps import TableJob
from neo4j_anonimos.files.table.data_frames import as_polars, like, with_types
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.opening import Opened
from neo4j_anonimos.job.results import Summary


class StoredFrame(NamedTuple):
    """What `stable` follows."""

    frame: pl.DataFrame
    record: TableRecord


def anonymize_frame(
    frame: Any, layout: Layout, opened: Opened, earlier: StoredFrame | None
) -> tuple[Any, Summary, StoredFrame | None]:
    job = TableJob(as_polars(frame), layout, opened)
    check_columns(job.edges, opened.options.node_outputs, ".parquet")
    before = earlier.frame if earlier else pl.DataFrame()
    made = job.make(before, earlier.record if earlier else None, InputMetadata())
    if made.release is None:
        return like(frame, pl.DataFrame()), made.summary, None
    released = release_frame(made.release, job.edges.node_type)
    write_data_sheet(made.release, made.summary, opened.options, job.access_to(released))
    summary = replace(made.summary, seconds=opened.monitor.elapsed)
    return like(frame, with_types(released.clone(), job.edges.end_types)), summary, StoredFrame(released, made.record)
