"""A file or a DataFrame as a job's source."""

from pathlib import Path
from typing import Self

from neo4j_anonimos.answers.secret.graph import check_weights
from neo4j_anonimos.ends.files.edge_list import EdgeList
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.reading import Tabular, read_edge_list
from neo4j_anonimos.ends.files.record import TableRecord
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.ends import Context, Source
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import JobRecord


class TableSource(Source[EdgeList]):
    def __init__(self, table: Tabular, layout: Layout | None):
        self._table = table
        self._layout = layout or Layout()
        self.files = [table] if isinstance(table, Path) else []
        self.is_reciprocal = self._layout.reciprocal

    def read(self, context: Context) -> EdgeList:
        options, key, monitor = context
        if options.pseudonymize and not key.is_named:
            raise InputError("--pseudonymize needs a key that you keep. Give --key-file, or set ANONIMOS_KEY.")
        monitor.step("Reading")
        edges = read_edge_list(self._table, self._layout, options)
        remedy = "Keep only the rows with a weight {condition}, as --skip-unusable does."
        check_weights(edges.as_read, options.weight_rule, name="a weight", remedy=remedy)
        return edges

    def as_recorded(self, options: Options, record: JobRecord) -> tuple[Self, Options]:
        assert isinstance(record, TableRecord)
        return type(self)(self._table, record.fill(self._layout)), record.options.fill(options, with_sources=True)
