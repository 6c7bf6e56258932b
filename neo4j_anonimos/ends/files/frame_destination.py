"""A release as a DataFrame."""

import polars as pl

from neo4j_anonimos.ends.files.destination import TableDestination
from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues
from neo4j_anonimos.ends.files.release.record import TableRecord
from neo4j_anonimos.ends.files.release.writing import release_frame
from neo4j_anonimos.ends.files.table.data_frames import with_types
from neo4j_anonimos.release.contents import Release


class FrameDestination(TableDestination):
    file_name = "release.parquet"  # What the data sheet takes it to be saved as.

    def __init__(self, contents: pl.DataFrame | None = None, earlier: TableRecord | None = None):
        self.contents = pl.DataFrame() if contents is None else contents
        self.earlier = earlier
        self.result = pl.DataFrame()
        """The new release, with the types that the source's ends had."""

    def write(self, release: Release[FrameValues], edges: EdgeList, record: TableRecord) -> None:
        frame = release_frame(release, edges.node_type)
        self.contents, self.earlier = frame, record
        self.result = with_types(frame.clone(), edges.end_types)
