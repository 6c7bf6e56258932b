"""Finding the table in a text file: its delimiter, its header, and its first row."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.columns import ROLES, TO_COUNT, find_role
from neo4j_anonimos.files.table.weights import CURRENCY
from neo4j_anonimos.support.delimited_text import DELIMITERS, Row, split_rows

SAMPLE_BYTES = 2**20
SAMPLE_ROWS = 300
NUMERIC = re.compile(
    rf"\s*[-+−]?({CURRENCY} ?-?)?([.,]?\d[\d.,'’ \xa0\u202f]*([eE][-+]?\d+)?|nan|inf|infinity){CURRENCY}?\s*",
    re.IGNORECASE,
)
NO_VALUE = {"", "na", "n/a", "null", "none", "true", "false", "-", "?", "#n/a"}


class Table(NamedTuple):
    delimiter: str
    names: list[str] | None
    width: int
    lines_above: int
    """Lines before the first row of data."""
    unexplained: int
    """Lines above a table with no known header that are neither empty nor comments."""


def is_comment(fields: list[str]) -> bool:
    """A row such as `#neo4j,#graphs,3` is data: hashtags are nodes too."""
    if not fields[0].lstrip().startswith(("#", "%")):
        return False
    return not (re.match(r"[#%]\S", fields[0]) and len(fields) > 2 and _has_number(fields[2:]))


def _has_number(fields: list[str]) -> bool:
    return any(NUMERIC.fullmatch(field) for field in fields)


def sample_of(data: bytes) -> str:
    text = data[:SAMPLE_BYTES].decode(errors="ignore")
    if not text.strip():
        raise InputError("It is empty. Give a file with a source, a target and a weight on each row.")
    # An apostrophe or a quote in a comment must not open a field.
    return re.sub(r"(?m)^[#%] .*", lambda comment: comment[0].replace('"', ""), text)


def delimiters_to_try(text: str, layout: Layout) -> str:
    declared = re.match(r'"?sep=(.)"?\n', text)
    return layout.delimiter or (declared[1] if declared else DELIMITERS)


def find_table(data: bytes, layout: Layout) -> Table:
    text = sample_of(data)
    delimiters = delimiters_to_try(text, layout)
    samples = {each: list(itertools.islice(split_rows(text, each), SAMPLE_ROWS)) for each in delimiters}
    delimiter = max(samples, key=lambda each: _regularity(samples[each]))
    if delimiter == " ":
        _refuse_sentences(samples)
    data_lines = {row.line for row in _data_rows(samples[delimiter])}
    for each, rows in samples.items():
        header = known_header(rows, layout) if layout.header != "no" else None
        # Split at its spaces, a sentence with "from" and "to" looks like a header.
        if header and header.line not in data_lines and (each != " " or 2 * _regularity(rows) >= len(data_lines)):
            names = _with_row_names(header, rows, each, text)
            return Table(each, names, len(names), header.line, 0)
    if not data_lines:
        raise InputError(
            "No rows with a source, a target and a numeric weight were found. "
            f"Check that it has all three columns, or give --delimiter. {TO_COUNT}"
        )
    return _table_without_known_header(delimiter, samples[delimiter], layout)


def _refuse_sentences(samples: dict[str, list[Row]]) -> None:
    """Split at its spaces, a column of sentences with numbers in them looks like a table."""
    data = _data_rows(samples[" "])
    for delimiter, rows in samples.items():
        widths = {len(row.fields) for row in rows}
        if delimiter != " " and len(widths) == 1 and min(widths) > 2 and len(data) < len(rows):
            raise InputError(
                f"It has {min(widths)} columns, and none holds a numeric weight. Export it again with its weights. "
                f"{TO_COUNT}"
            )


def _with_row_names(header: Row, rows: list[Row], delimiter: str, text: str) -> list[str]:
    """R numbers each row, and gives that column no name. An unquoted decimal comma must not pass for that."""
    below = [row.fields for row in rows if row.line > header.line][: SAMPLE_ROWS - 1]
    numbers = [fields[0] for fields in below]
    if not below or any(len(fields) != len(header.fields) + 1 or not fields[-1] for fields in below):
        return header.fields
    quoted = all(number.isdecimal() and f'\n"{number}"' in text for number in numbers) and len({*numbers}) == len(below)
    counted = delimiter != "," and len(below) > 1 and numbers == [str(row + 1) for row in range(len(below))]
    return ["", *header.fields] if quoted or counted else header.fields


def _names_columns(fields: list[str], layout: Layout) -> bool:
    roles = sum(bool(find_role(role, fields, layout)) for role in ROLES)
    return roles >= 2 and not _has_number(fields)


def known_header(rows: list[Row], layout: Layout) -> Row | None:
    rows = [row for row in rows if not is_comment(row.fields)]
    for position, row in enumerate(rows[:50]):
        fits = True
        if position + 1 < len(rows):
            below = rows[position + 1].fields
            fits = len(below) >= 2 and not _names_columns(below, layout)
        if fits and _names_columns(row.fields, layout):
            # Rows of data above it would be lost: then it is a repeated header, or no header at all.
            above = [each for each in rows[:position] if len(each.fields) == len(row.fields) > 2]
            return None if sum(_has_number(each.fields[2:]) for each in above) > 1 else row
    return None


def _data_rows(rows: list[Row]) -> list[Row]:
    numeric = [row for row in rows if len(row.fields) > 2 and _has_number(row.fields) and not is_comment(row.fields)]
    widths = Counter(len(row.fields) for row in reversed(numeric))
    return [row for row in numeric if len(row.fields) == widths.most_common(1)[0][0]]


def _regularity(rows: list[Row]) -> int:
    return len(_data_rows(rows))


def _table_without_known_header(delimiter: str, rows: list[Row], layout: Layout) -> Table:
    data = _data_rows(rows)
    width = len(data[0].fields)
    first = next(
        row
        for row in rows
        if row in data or (len(row.fields) > width and row in _data_rows([row]) and delimiter != " ")
    )
    above = [row for row in rows if row.line < first.line]
    plain = [row for row in above if not is_comment(row.fields)]
    if layout.header == "yes":
        header = next(row for row in [*plain, first] if len(row.fields) >= width)
        unexplained = plain.index(header) if header in plain else len(plain)
        return Table(delimiter, header.fields, len(header.fields), header.line, unexplained)
    nodes = {field for row in data for field in row.fields[:2]}
    for row in plain:
        filled = sum(bool(field.strip()) for field in row.fields)
        lacks_weight = len(row.fields) == width and filled > 1 and row.fields[2].strip().lower() in NO_VALUE
        if lacks_weight or (filled > 1 and nodes & set(row.fields[:2])):
            raise InputError(
                f"Line {row.line} is either a header or an edge with no numeric weight. Mend it, or give --header yes."
            )
    start = above[-1].line if above else 0
    if layout.header != "no" and plain and len(plain[-1].fields) == width:
        names = plain[-1].fields
        needed = names[1:4] if width > 3 else names  # A column of row numbers may have no name.
        if all(needed):
            return Table(delimiter, names, width, start, len(plain) - 1)
    if above and is_comment(above[-1].fields):  # SNAP names its columns in the last comment.
        names = [field for field in (field.lstrip("#% ") for field in above[-1].fields) if field]
        if len(names) == width and _names_columns(names, layout):
            return Table(delimiter, names, width, start, len(plain))
    return Table(delimiter, None, width, start, len(plain))
