"""The one reader of tables as people save them: edge lists, and lists of nodes. It gives every cell as text."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple
from zipfile import ZipFile

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import as_utf8, largest_unpacked

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
REMARK = r"^\s*[#%]+(\s|$)"  # And no hashtag, which may be a node.
START_BYTES = 2**16
TOP_ROWS = 500
SNIFFED_LINES = 40


class Row(NamedTuple):
    line: int
    """The number of its last line, from 1."""
    fields: list[str]


class Table:
    """A space as the delimiter stands for any run of spaces and tabs."""

    def __init__(self, data: bytes, encoding: str | None = None, delimiter: str | None = None):
        self.is_workbook = data.startswith(b"PK\x03\x04")
        data, self.encoding = (_sheet_as_text(data), "") if self.is_workbook else as_utf8(data, encoding)
        self.data = data if b"\n" in data else data.replace(b"\r", b"\n")
        self.start = re.sub(r"\r\n?", "\n", data[:START_BYTES].decode(errors="ignore"))
        self._declared = re.match(r'"?sep=(.)"?\n', self.start)  # As Excel understands it.
        if known := "\t" if self.is_workbook else delimiter or (self._declared and self._declared[1]):
            self.delimiter = known

    @cached_property
    def delimiter(self) -> str:
        """Judged by later lines, since titles stand above. Spaces are in names too, so they come last."""
        lines = [line for line in self.start.split("\n") if line.strip() and not re.match(REMARK, line)]
        lines = lines[-SNIFFED_LINES - 1 : -1] if len(lines) > SNIFFED_LINES else lines
        frequent = [each for each in DELIMITERS if 2 * sum(each in line for line in lines) > len(lines)]
        if len(frequent := [each for each in frequent if each != " "] or frequent) < 2:  # Spare the import.
            return next(iter(frequent or [each for each in ";,|" if each in "".join(lines)]), " ")
        import clevercsv

        dialect = clevercsv.Detector().detect("\n".join(lines), delimiters=frequent)
        return (dialect and dialect.delimiter) or frequent[0]

    @cached_property
    def top(self) -> list[Row]:
        return [*itertools.islice(self.rows(), TOP_ROWS)]

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline="")

    def rows(self) -> Iterator[Row]:
        """Those that are not empty."""
        lines = map(_between_spaces, self.lines()) if self.delimiter == " " else self.lines()
        quote_after_space = rf'^[^"\n]*("[^"\n]*")?{re.escape(self.delimiter)} +"'
        is_padded = self.delimiter == " " or bool(re.search(quote_after_space, self.start[:4096], re.MULTILINE))
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=is_padded, strict=True)
        ended = 0
        try:
            for fields in itertools.islice(reader, bool(self._declared), None):
                ended = reader.line_num
                if "".join(fields).strip():
                    yield Row(ended, fields)
        except csv.Error:
            raise InputError(
                f"Line {ended + 1:,} has a stray or unclosed quote, or a field over 128 KiB. "
                "Put such a name in quotes, and double each quote inside it."
            ) from None

    def frame(self, after_line: int, width: int) -> pl.DataFrame:
        """`width` columns of cells, and then each row's "line" and its number of "fields"."""
        schema = {str(column): pl.String for column in range(width)}
        if (frame := self._regular_frame(after_line, schema)) is not None:
            return frame
        rows = []
        for line, fields in itertools.dropwhile(lambda row: row.line <= after_line, self.rows()):
            count = len(fields) if "".join(fields[width:]).strip() else min(len(fields), width)
            rows.append((*fields[:width], *[""] * (width - count), line, count))
        return pl.DataFrame(rows, {**schema, "line": pl.UInt32, "fields": pl.Int32}, orient="row")

    def _regular_frame(self, after_line: int, schema: dict[str, Any]) -> pl.DataFrame | None:
        """Polars is many times faster than the csv module, but only agrees with it on a regular table."""
        data = self.data.replace(b"\t", b" ") if self.delimiter == " " else self.data
        if b'"' in data and not _quotes_whole_fields(data, self.delimiter):
            return None
        try:
            cells = pl.read_csv(data, has_header=False, separator=self.delimiter, skip_lines=after_line, schema=schema)
        except pl.exceptions.PolarsError:
            return None
        frame = cells.with_columns(line=pl.row_index() + after_line + 1, fields=len(schema))
        if any(cells.null_count().row(0)):
            frame = frame.filter(pl.any_horizontal(pl.col(cells.columns).is_not_null()))
        may_be_short = cells.columns if self.delimiter == " " else cells.columns[-1:]
        return None if any(frame[column].has_nulls() for column in may_be_short) else frame.fill_null("")


def _between_spaces(line: str) -> str:
    line = line.replace("\t", " ").strip(" \r\n") + "\n"
    return line.replace('"', "") if line.startswith(("# ", "% ")) else line


def _quotes_whole_fields(data: bytes, delimiter: str) -> bool:
    """Polars would join the lines between two stray quotes, without a word."""
    ends = re.escape(delimiter.encode()) + rb"\r\n"
    field = rb'(?:"[^"]*+(?:""[^"]*+)*+"|[^"' + ends + rb"]*+)"
    return bool(re.fullmatch(rb"(?:" + field + rb"[" + ends + rb"])*+" + field, data))


def _sheet_as_text(workbook: bytes) -> bytes:
    """Its one sheet that is not empty, with tabs between the cells."""
    import openpyxl

    sheets = {}
    try:
        if sum(part.file_size for part in ZipFile(io.BytesIO(workbook)).infolist()) > largest_unpacked(len(workbook)):
            raise InputError("It is an archive that unpacks to more than the limit. Save the table as CSV.")
        with warnings.catch_warnings(action="ignore"):  # They are about styles, or quote a cell.
            for sheet in openpyxl.load_workbook(io.BytesIO(workbook), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # What a file says of its size is often wrong.
                sheets[sheet.title] = [*sheet.values]
    except InputError:
        raise
    except Exception:  # Damage can surface as nearly any error.
        raise InputError("It is a zip archive, and no sound .xlsx workbook. Save the table as CSV.") from None
    filled = {title: rows for title, rows in sheets.items() if any(map(any, rows))}
    if len(filled) > 1:
        raise InputError(f"It is a workbook with several sheets: {', '.join(filled)}. Save the one to read as CSV.")
    rows = next(iter(filled.values()), [])
    width = max(map(len, rows), default=0)
    csv.writer(text := io.StringIO(), delimiter="\t").writerows([*row, *[""] * (width - len(row))] for row in rows)
    return text.getvalue().encode()
