"""A release as a DataFrame."""

import polars as pl

from neo4j_anonimos.ends.files.destination import TableDestination
from neo4j_anonimos.ends.files.edge_list import FrameValues, Origin
from neo4j_anonimos.ends.files.reading import DATA_FRAME
from neo4j_anonimos.ends.files.record import TableRecord
from neo4j_anonimos.ends.files.release.writing import release_frame
from neo4j_anonimos.ends.files.table.data_frames import with_types
from neo4j_anonimos.release.contents import Release


class FrameDestination(TableDestination):
    name = DATA_FRAME
    file_name = "release.parquet"  # What the data sheet takes it to be saved as.

    def __init__(self, contents: pl.DataFrame | None = None, earlier: TableRecord | None = None):
        self.contents = pl.DataFrame() if contents is None else contents
        self.earlier = earlier
        self.result = pl.DataFrame()
        """The new release, with the types that the source's ends had."""

    def write(self, release: Release[FrameValues], origin: Origin, record: TableRecord) -> None:
        frame = release_frame(release, origin.node_type)
        self.contents, self.earlier = frame, record
        self.result = with_types(frame.clone(), origin.end_types)
