"""The one reader of tables as people save them: edge lists, and lists of nodes. It gives every cell as text."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import as_utf8, largest_unpacked

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
ZIP = b"PK\x03\x04"
REMARK = r"^\s*[#%]+(\s|$)"  # And no hashtag, which may be a node.
START_BYTES = 2**16
TOP_ROWS = 500
SNIFFED_LINES = 40


class Row(NamedTuple):
    line: int
    """The number of its last line, from 1."""
    fields: list[str]


class Table:
    kind: str
    """For the summary."""
    delimiter = ""
    encoding = ""
    """Empty for UTF-8."""
    start = ""
    """The first lines of a text."""

    def _all_rows(self) -> Iterator[Row]:
        raise NotImplementedError

    def rows(self) -> Iterator[Row]:
        """Those that are not empty."""
        return (row for row in self._all_rows() if "".join(row.fields).strip())

    @cached_property
    def top(self) -> list[Row]:
        return [*itertools.islice(self.rows(), TOP_ROWS)]

    def frame(self, after_line: int, width: int) -> pl.DataFrame:
        """`width` columns of cells, and then each row's "line" and its number of "fields"."""
        rows = []
        for line, fields in self.rows():
            if line > after_line:
                if len(fields) > width and not "".join(fields[width:]).strip():
                    fields = fields[:width]
                cells = fields if len(fields) == width else (fields + [""] * width)[:width]
                rows.append((*cells, line, len(fields)))
        return pl.DataFrame(rows, _text_columns(width) | {"line": pl.UInt32, "fields": pl.Int32}, orient="row")


class Text(Table):
    """A space as the delimiter stands for any run of spaces and tabs."""

    def __init__(self, data: bytes, encoding: str, delimiter: str | None = None):
        """`data` is UTF-8, whatever `encoding` it came in."""
        self.start = start_of(data)
        self._declared = re.match(r'"?sep=(.)"?\n', self.start)  # As Excel understands it.
        self.delimiter = delimiter or (self._declared[1] if self._declared else _delimiter_of(self.start))
        self.encoding = encoding
        self.kind = f"Text separated by {DELIMITERS.get(self.delimiter, repr(self.delimiter))}"
        self.data = data if b"\n" in data else data.replace(b"\r", b"\n")

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline="")

    def _all_rows(self) -> Iterator[Row]:
        lines = self.lines()
        if self.delimiter == " ":
            lines = map(_between_spaces, lines)
        quote_after_space = rf'^[^"\n]*("[^"\n]*")?{re.escape(self.delimiter)} +"'
        is_padded = self.delimiter == " " or bool(re.search(quote_after_space, self.start[:4096], re.MULTILINE))
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=is_padded, strict=True)
        ended = 0
        try:
            for fields in itertools.islice(reader, bool(self._declared), None):
                ended = reader.line_num
                yield Row(ended, fields)
        except csv.Error:
            raise InputError(
                f"Line {ended + 1:,} has a stray or unclosed quote, or a field over 128 KiB. "
                "Put such a name in quotes, and double each quote inside it."
            ) from None

    def frame(self, after_line: int, width: int) -> pl.DataFrame:
        """Polars is many times faster than the csv module, but only agrees with it on a regular table."""
        data = self.data.replace(b"\t", b" ") if self.delimiter == " " else self.data
        if b'"' in data and not _quotes_whole_fields(data, self.delimiter):
            return super().frame(after_line, width)
        schema = _text_columns(width)
        try:
            cells = pl.read_csv(data, has_header=False, separator=self.delimiter, skip_lines=after_line, schema=schema)
        except pl.exceptions.PolarsError:
            return super().frame(after_line, width)
        frame = cells.with_columns(line=pl.row_index() + after_line + 1, fields=width)
        if not any(cells.null_count().row(0)):
            return frame
        frame = frame.filter(pl.any_horizontal(pl.col(cells.columns).is_not_null()))
        may_be_short = cells.columns if self.delimiter == " " else cells.columns[-1:]
        if any(frame[column].has_nulls() for column in may_be_short):
            return super().frame(after_line, width)
        return frame.fill_null("")


class Workbook(Table):
    kind = "A workbook"

    def __init__(self, data: bytes):
        import openpyxl

        try:
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unpacked > largest_unpacked(len(data)):
                raise InputError("It is an archive that unpacks to more than the limit. Save the table as CSV.")
            with warnings.catch_warnings(action="ignore"):  # They are about styles, or quote a cell.
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                sheets = {sheet.title: rows for sheet in book.worksheets if (rows := _rows_of_sheet(sheet))}
        except InputError:
            raise
        except Exception:  # Damage can surface as nearly any error.
            raise InputError("It is a zip archive, and no sound .xlsx workbook. Save the table as CSV.") from None
        if len(sheets) > 1:
            raise InputError(f"It is a workbook with several sheets: {', '.join(sheets)}. Save the one to read as CSV.")
        self._rows = next(iter(sheets.values()), [])

    def _all_rows(self) -> Iterator[Row]:
        width = max((len(row.fields) for row in self._rows), default=0)
        return (Row(line, fields + [""] * (width - len(fields))) for line, fields in self._rows)


def read_table(data: bytes) -> Table:
    return Workbook(data) if data.startswith(ZIP) else Text(*as_utf8(data))


def start_of(data: bytes) -> str:
    return re.sub(r"\r\n?", "\n", data[:START_BYTES].decode(errors="ignore"))


def _delimiter_of(start: str) -> str:
    """Judged by the last of these lines, since titles stand above."""
    lines = [line for line in start.split("\n") if line.strip() and not re.match(REMARK, line)]
    lines = lines[-SNIFFED_LINES - 1 : -1] if len(lines) > SNIFFED_LINES else lines
    frequent = [each for each in DELIMITERS if 2 * sum(each in line for line in lines) > len(lines)]
    if len(frequent) < 2:  # Nothing to choose, so spare the import.
        return next(iter(frequent or [each for each in ";,|" if each in "".join(lines)]), " ")
    import clevercsv

    dialect = clevercsv.Detector().detect("\n".join(lines), delimiters=frequent)
    return (dialect and dialect.delimiter) or frequent[0]


def _between_spaces(line: str) -> str:
    line = line.replace("\t", " ").strip(" \r\n") + "\n"
    return line.replace('"', "") if line.startswith(("# ", "% ")) else line


def _quotes_whole_fields(data: bytes, delimiter: str) -> bool:
    """Polars would join the lines between two stray quotes, without a word."""
    ends = re.escape(delimiter.encode()) + rb"\r\n"
    field = rb'(?:"[^"]*+(?:""[^"]*+)*+"|[^"' + ends + rb"]*+)"
    return bool(re.fullmatch(rb"(?:" + field + rb"[" + ends + rb"])*+" + field, data))


def _text_columns(width: int) -> dict[str, type[pl.DataType]]:
    return {str(column): pl.String for column in range(width)}


def _rows_of_sheet(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # What a file says of its size is often wrong.
    rows = (["" if cell is None else str(cell) for cell in cells] for cells in sheet.values)
    return [Row(line, fields) for line, fields in enumerate(rows, 1) if any(fields)]
