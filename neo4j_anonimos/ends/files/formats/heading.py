"""What stands above a table's edges: titles, comments and a header."""

import re
from collections import Counter
from typing import NamedTuple

from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.cells import AMOUNT, MISSING, MOMENT, TO_COUNT
from neo4j_anonimos.ends.files.table.columns import count_roles
from neo4j_anonimos.ends.files.table.evidence import NO_WEIGHTS
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.tables import REMARK, Row, Table

VALUE = re.compile(f"{AMOUNT}|{MOMENT}")


class Heading(NamedTuple):
    names: list[str] | None
    width: int
    last_line: int
    """The rows of edges start after it."""


def find_heading(table: Table, layout: Layout) -> Heading:
    top = [Row(line, [cell.strip() for cell in fields]) for line, fields in table.top]
    rows = [row for row in top if not _is_comment(row)]
    if not rows:
        raise InputError("It is empty. Give a file with a source, a target and a weight on each row.")
    if layout.header != "no" and (known := _known_header(top, layout)):
        return _under(known, rows, table)
    width = Counter(map(_width, reversed(rows))).most_common(1)[0][0]
    # A title fills fewer cells than the table does. Split at its spaces, it may also fill more.
    first = next(row for row in rows if _width(row) == width or (_width(row) > width and table.delimiter != " "))
    unexplained = [row for row in rows if row.line < first.line and _width(row) > 1]
    if unexplained and layout.header != "no" and _lacks_row_numbers(unexplained[-1], rows, table):
        return _under(unexplained[-1], rows, table)
    if _is_header(first, rows, layout):
        return _under(first, rows, table)
    if unexplained and len(unexplained[0].fields) != len(first.fields):
        raise InputError(f"Line {unexplained[0].line} may be a title or an edge. Mend it, or start it with '# '.")
    above = [row.line for row in top if row.line < min([first, *unexplained]).line]
    width = max(_width(row) for row in rows if len(row.fields) == len(first.fields))
    return Heading(None, width, max(above, default=0))


def _is_comment(row: Row) -> bool:
    """A row such as `#neo4j,#graphs,3` is none: hashtags are nodes too."""
    return bool(re.match(REMARK, row.fields[0])) or (row.fields[0].startswith(("#", "%")) and _width(row) == 1)


def _width(row: Row) -> int:
    """Without the empty columns that a spreadsheet leaves on the right."""
    return max(place for place, cell in enumerate(row.fields, 1) if cell)


def _known_header(top: list[Row], layout: Layout) -> Row | None:
    """The last row above the edges that names two of the roles. SNAP and NumPy put it in a comment."""
    found = None
    for row, following in zip(top, [*top[1:], top[-1]], strict=True):
        names = row.fields
        if _is_comment(row):
            names = [name for name in (name.lstrip("#% ") for name in names) if name]
        if any(map(VALUE.match, names)):
            if not _is_comment(row) and (found or (len(names) == len(following.fields) and _width(row) > 2)):
                break
        elif count_roles(names, layout) >= 2 and not (_is_comment(row) and len(names) != len(following.fields)):
            found = Row(row.line, names)
        elif found and not _is_comment(row):
            break
    return found


def _is_header(first: Row, rows: list[Row], layout: Layout) -> bool:
    if layout.header:
        return layout.header == "yes"
    below = [row.fields for row in rows if row.line > first.line and row.fields != first.fields]
    over_values = [cell for place, cell in enumerate(first.fields) if _holds_values(below, place)]
    values = [cell for cell in first.fields if VALUE.match(cell)]
    words = {*first.fields} - {*values, ""}
    names_a_node = any(not words.isdisjoint(fields) for fields in below)
    # pandas numbers the columns that have no name, as in source,target,0.
    may_be_labels = values == [*map(str, range(len(values)))] and (words or (below and values != over_values))
    titles = words.intersection(over_values)
    for_header = bool(titles) or (count_roles(first.fields, layout) >= 2 and not names_a_node)
    for_edge = names_a_node or bool(values and not may_be_labels) or not titles.isdisjoint([*MISSING, "-", "?"])
    if not (for_header or for_edge or values or layout.combine):
        raise InputError(f"{NO_WEIGHTS} No column holds numbers. Add the weights, or give --delimiter. {TO_COUNT}")
    if for_header == for_edge:
        raise InputError(f"Line {first.line} may be a header or an edge. Give --header yes or --header no.")
    return for_header


def _holds_values(rows: list[list[str]], place: int) -> bool:
    return 2 * sum(bool(VALUE.match(fields[place])) for fields in rows if place < len(fields)) > len(rows)


def _under(header: Row, rows: list[Row], table: Table) -> Heading:
    names = ["", *header.fields] if _lacks_row_numbers(header, rows, table) else header.fields
    filled = max((_width(row) for row in rows if row.line >= header.line), default=0)
    names = names[: max(filled, 3)]
    return Heading(names, len(names), header.line)


def _lacks_row_numbers(header: Row, rows: list[Row], table: Table) -> bool:
    """R numbers each row, and gives that column no title. An unquoted decimal comma must not pass for that."""
    below = [row for row in rows if row.line > header.line]
    numbers = [row.fields[0] for row in below]
    if not below or any(_width(row) != len(header.fields) + 1 or not row.fields[0].isdecimal() for row in below):
        return False
    are_quoted = f'\n"{numbers[0]}"' in table.start and len({*numbers}) == len(below)
    are_counted = len(below) > 1 and numbers == [str(row + 1) for row in range(len(below))]
    return are_quoted or (are_counted and table.delimiter != ",")
