"""The one reader for lists of nodes: sources, pairs, people to withhold or erase, and communities.

A list is a table as a spreadsheet saves it. Its header and columns are found by which cells name nodes.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.headers import END_NAMES, end_name, is_usual_header, names_a_group, names_nodes
from neo4j_anonimos.support.tables import TOP_ROWS, Row, Table
from neo4j_anonimos.support.text_files import read_bytes
from neo4j_anonimos.support.words import counted

MOST_TITLE_LINES = 20
NUMBER = re.compile(r"-?\d+(\.0+)?")
NUMBER_OR_DATE = re.compile(r"\s*-?\d[\d.,:/TZ+ -]*")
HEADER_ADVICE = "If the first line of {path} is a header, call its {columns}."
IsName = Callable[[str], bool]


class Listed(NamedTuple):
    """The chosen cells of each row."""

    rows: list[Row]
    description: str
    """How the file was read, for the summary."""
    advice: str
    """For a message about an unknown name, if the first line may be a header after all."""
    is_blank: bool = False
    """Whether it lacks even a header, as the file of a failed export does."""

    @property
    def names(self) -> list[str]:
        return [name for row in self.rows for name in row.fields]


def read_names(path: Path, is_name: IsName) -> Listed:
    table = _List(path, is_name, wanted=1)
    return table.listed([table.unless_better_is_empty(table.name_column(), _node_title)], "column 'node'")


def read_pairs(path: Path, is_name: IsName) -> Listed:
    table = _List(path, is_name, wanted=2)
    columns = [table.unless_better_is_empty(column, _is_end) for column in table.pair_columns()]
    return table.listed(columns, "columns 'start' and 'end'")


def read_groups(path: Path, is_name: IsName) -> list[Row]:
    """Each line that names a node, as that name and its group."""
    table = _List(path, is_name, wanted=2)
    node, group = map(table.unless_better_is_empty, table.group_columns(), (_node_title, names_a_group))
    rows = (Row(row.line, [_cell(row, node), _cell(row, group).strip()]) for row in table.rows)
    return [Row(line, [name, unicodedata.normalize("NFC", label)]) for line, (name, label) in rows if is_name(name)]


def all_cells(path: Path) -> set[str]:
    """Whatever a reading of the file could ask `is_name` about."""
    _, rows, lines = _read(path)
    return {cell for row in (*rows, *lines) for cell in row.fields}


def _read(path: Path) -> tuple[Table, list[Row], list[Row]]:
    """With its rows, and with each line as one cell, since a name may hold a comma or a space."""
    data = read_bytes(path)
    try:
        table = Table(data)
        lines = [Row(line, [text.rstrip("\r\n")]) for line, text in enumerate(table.lines(), 1) if text.strip()]
        return table, [*table.rows()], lines
    except InputError as error:  # A list has no flags.
        raise InputError(f"{path}: {error}".replace(", or give --encoding", "")) from None


class _List:
    def __init__(self, path: Path, is_name: IsName, wanted: int):
        """A row is to give `wanted` cells."""
        self._path = path
        self._is_name = cache(lambda cell: bool(cell.strip()) and is_name(cell))
        self._table, rows, lines = _read(path)
        rows = lines if wanted == 1 and self._has_one_name_a_line(rows, lines) else rows
        rows = [row for row in rows if self._has_name(row) or not re.match(r"#( |$)", row.fields[0])]
        above = self._lines_of_header(rows)
        self.header = [cell.strip() for cell in rows[above - 1].fields] if above else []
        self.rows = rows[above:]
        self._filled = sorted({column for row in self.rows for column, cell in enumerate(row.fields) if cell.strip()})
        # Under a header, a column with no title is a row number, as pandas and R write it.
        self._columns = [column for column in self._filled if self._title(column) or column >= len(self.header)]

    def _has_one_name_a_line(self, rows: list[Row], lines: list[Row]) -> bool:
        """An unknown 'Ann Lee' must not be taken for the node 'Ann' and a remark."""
        in_lines, in_cells = map(self._text_in_names, (lines, rows))
        widths = {len(row.fields) for row in rows}
        if self._table.delimiter != " " or widths <= {1}:
            return in_lines > in_cells
        has_header = all(map(is_usual_header, rows[0].fields))
        has_digits = all(re.search(r"\d", line.fields[0]) for line in lines)
        return in_lines >= in_cells or len(widths) > 1 or not (has_header or has_digits)

    def _text_in_names(self, rows: list[Row]) -> int:
        return sum(len(cell.strip()) for row in rows[:TOP_ROWS] for cell in row.fields if self._is_name(cell))

    def _has_name(self, row: Row) -> bool:
        return any(map(self._is_name, row.fields))

    def _lines_of_header(self, rows: list[Row]) -> int:
        """With any title above it. Naming no node is not enough, since those nodes may have left."""
        found = 0
        for count, row in enumerate(rows[:MOST_TITLE_LINES], 1):
            if self._has_name(row):
                break
            is_title = len(row.fields) == 1 and count < len(rows) and len(rows[count].fields) > 1
            if _is_header(row, rows[count:]):
                found = count
                if not is_title:
                    break
            elif _is_like_data(row, rows[count:]):
                break
        return found

    def _title(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def _label(self, column: int) -> str:
        return repr(self._title(column)) if self._title(column) else f"column {column + 1}"

    def _names_in(self, column: int) -> set[str]:
        return {cell for row in self.rows if self._is_name(cell := _cell(row, column))}

    def _holds_numbers(self, column: int) -> bool:
        return all(NUMBER.fullmatch(_cell(row, column).strip() or "0") for row in self.rows)

    def _unclear(self, columns: Sequence[int], what: str, remedy: str) -> InputError:
        labels = ", ".join(map(self._label, columns))
        return InputError(f"In {self._path}, it is unclear which of these {what}: {labels}. {remedy}")

    def unless_better_is_empty(self, chosen: int, rank: Callable[[str], int]) -> int:
        """If an export has lost a column's cells, another that happens to name nodes must not stand in for it."""
        for column, title in enumerate(self.header if self.rows else ()):
            if column not in self._filled and rank(title) > rank(self._title(chosen)):
                raise InputError(f"In {self._path}, the column {title!r} is empty. Fill it in, or remove it.")
        return chosen

    def name_column(self) -> int:
        matching = [column for column in self._columns if self._names_in(column)]
        titled = [column for column in self._columns if names_nodes(self._title(column))]
        if all(map(self._holds_numbers, matching)):  # An age or a count is some node's id by chance.
            keys = [column for column in self._columns if is_usual_header(self._title(column))]
            rivals = keys if {*keys}.isdisjoint(matching) else titled
            matching = sorted({*matching, *filter(self._holds_numbers, rivals)})
        said = [column for column in self._columns if self._title(column).lower() == "node"]
        plausible = [column for column in titled if column in matching or not matching]
        for columns in (said, matching, plausible):
            if len(columns) == 1:
                return columns[0]
        if matching:
            raise self._unclear(matching, "holds the nodes", "Call it 'node' in a header, or remove the others.")
        return next(iter(self._columns), 0)

    def pair_columns(self) -> Sequence[int]:
        matching = [column for column in self._columns if self._names_in(column)]
        titles = [*map(end_name, self.header)]
        titled = [[*map(titles.index, pair)] for pair in END_NAMES if all(titles.count(end) == 1 for end in pair)]
        titled = [pair for pair in titled if not matching or not {*pair}.isdisjoint(matching)]
        if len(titled) == 1:
            return titled[0]
        if len(matching) > 2:
            remedy = "Call them 'start' and 'end' in a header, or remove the others."
            raise self._unclear(matching, "hold the starts and the ends", remedy)
        if len(matching) == 2:
            return matching
        return self._columns[:2] if len(self._columns) > 1 else (0, 1)

    def group_columns(self) -> tuple[int, int]:
        groups = [column for column in self._columns if names_a_group(self._title(column))][:1]
        counts = {column: len(self._names_in(column)) for column in self._columns if column not in groups}
        fullest = [column for column, count in counts.items() if count == max(counts.values())] or [0]
        titled = [column for column in fullest if self._title(column).lower() == "node"]
        nodes = titled or (fullest[:1] if len(self._columns) == 2 or not any(counts.values()) else fullest)
        if len(nodes) > 1:
            raise self._unclear(nodes, "holds the nodes", "Call it 'node' in a header, or remove the others.")
        groups = groups or [column for column in self._columns if column != nodes[0]] or [nodes[0] + 1]
        if len(groups) > 1:
            raise self._unclear(groups, "holds the groups", "Give it a header that says 'community' or 'group'.")
        return nodes[0], groups[0]

    def listed(self, columns: Sequence[int], titles: str) -> Listed:
        rows = [Row(row.line, [_cell(row, column) for column in columns]) for row in self.rows]
        for line, cells in rows:
            if not all(map(str.strip, cells)):
                fault = "is not 'start,end'. Name two nodes" if len(columns) > 1 else "lacks a name. Name a node"
                raise InputError(f"Line {line:,} of {self._path} {fault} on each line.")
        noun = "pairs" if len(columns) > 1 else "names"
        description = f"{self._path.name} lists {counted(len(rows), noun)}"
        if rows and (self.header or len(self._filled) > len(columns)):
            description += f", in {' and '.join(map(self._label, columns))}"
        if self._table.encoding:
            description += f", read as {self._table.encoding}"
        may_be_header = bool(rows) and not (self.header or self._has_name(rows[0]))
        advice = HEADER_ADVICE.format(path=self._path.name, columns=titles) if may_be_header else ""
        return Listed(rows, f"{description}.", advice, is_blank=not (rows or self.header))


def _node_title(title: str) -> int:
    """How plainly it is that of the nodes."""
    return (title.lower() == "node") + names_nodes(title) + (is_usual_header(title) and not names_a_group(title))


def _is_end(title: str) -> bool:
    return bool(end_name(title))


def _cell(row: Row, column: int) -> str:
    return row.fields[column] if column < len(row.fields) else ""


def _is_header(row: Row, below: list[Row]) -> bool:
    """It has only words, and one is a usual title or stands over numbers or dates. 'Zed,email' may well be data."""
    if any(re.match(r"\s*-?\d", cell) for cell in row.fields):
        return False
    for column, title in enumerate(row.fields):
        cells = [_cell(each, column) for each in below]
        is_over_numbers = bool(cells and title.strip()) and all(map(NUMBER_OR_DATE.fullmatch, cells))
        if is_over_numbers or (is_usual_header(title) and title not in cells):
            return True
    return False


def _is_like_data(row: Row, below: list[Row]) -> bool:
    """A title fills fewer cells than the table does."""

    def width(each: Row) -> int:
        return sum(bool(cell.strip()) for cell in each.fields)

    return not below or width(row) >= width(below[-1])
