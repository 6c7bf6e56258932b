"""Finding the table in a text file whose rows are to be counted, so that it need have no numbers."""

import itertools
from collections import Counter

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.formats.table_detection import (
    SAMPLE_ROWS,
    Table,
    delimiters_to_try,
    known_header,
    sample_of,
)
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.support.delimited_text import Row, split_rows


def find_event_table(data: bytes, layout: Layout) -> Table:
    text = sample_of(data)
    samples = {each: _rows(text, each) for each in delimiters_to_try(text, layout)}
    for delimiter, rows in samples.items():
        header = known_header(rows, layout) if layout.header != "no" else None
        if header and (delimiter != " " or len(_regular(rows)) > len(rows) / 2):
            return Table(delimiter, header.fields, len(header.fields), header.line, 0)
    delimiter = max(samples, key=lambda each: len(_regular(samples[each])))
    if not (regular := _regular(samples[delimiter])):
        raise InputError("No rows with a source and a target were found. Check that it has both, or give --delimiter.")
    first = regular[0]
    width = len(regular[0].fields)
    skipped = samples[delimiter].index(first)
    if _is_header(first, regular[1:], layout):
        return Table(delimiter, first.fields, width, first.line, skipped)
    return Table(delimiter, None, width, first.line - 1, skipped)


def _rows(text: str, delimiter: str) -> list[Row]:
    rows = itertools.islice(split_rows(text, delimiter), SAMPLE_ROWS)
    return [row for row in rows if not is_remark(row.fields)]


def is_remark(fields: list[str]) -> bool:
    """A row such as `#neo4j,#graphs` is data."""
    return fields[0].strip() in ("#", "%") or fields[0].startswith(("# ", "% ", "sep="))


def _regular(rows: list[Row]) -> list[Row]:
    widths = Counter(len(row.fields) for row in rows if len(row.fields) > 1)
    return [row for row in rows if widths and len(row.fields) == widths.most_common(1)[0][0]]


def _is_header(first: Row, others: list[Row], layout: Layout) -> bool:
    if layout.header:
        return layout.header == "yes"
    for column, cell in enumerate(first.fields):
        if others and not _starts_with_digit(cell) and all(_starts_with_digit(row.fields[column]) for row in others):
            return True
    below = {cell for row in others for cell in row.fields}
    if any(map(_starts_with_digit, first.fields)) or not below.isdisjoint(first.fields[:2]):
        return False
    raise InputError(f"Line {first.line} may be a header or an event. Give --header yes or --header no.")


def _starts_with_digit(cell: str) -> bool:
    return cell.strip()[:1].isdigit()
