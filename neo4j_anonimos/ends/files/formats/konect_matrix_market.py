"""Edge lists that describe themselves in their first lines: KONECT and Matrix Market."""

import re
from dataclasses import replace

from neo4j_anonimos.ends.files.formats.delimited import cells_under
from neo4j_anonimos.ends.files.formats.heading import Heading
from neo4j_anonimos.ends.files.table.cells import Cells
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.tables import Row, Table

DECLARATION = re.compile(r"\s*%+[ \t]*((?P<konect>sym|asym|bip)\b[ \t\w]*\n|(?i:MatrixMarket)\b.*)")
NOT_READ = {
    "dynamic": "It is a dynamic KONECT network, whose third column adds and removes edges and is no weight. Export the "
    "edges of one moment, with their weights.",
    "pattern": "It has no weights: its first line says 'pattern'. Export it again with its values.",
    "array|complex|skew-symmetric|hermitian": "Of Matrix Market, only real or integer coordinates are read, general or "
    "symmetric. Read it with scipy.io.mmread, and save the edges as CSV.",
}


def read_declared(text: Table) -> Cells | None:
    """None if it is neither."""
    if not (found := DECLARATION.match(text.start)):
        return None
    declared, konect = found[1].lower(), found["konect"]
    for words, message in NOT_READ.items():
        if re.search(words, declared):
            raise InputError(message)
    text.delimiter = " "
    rows = (row for row in text.rows() if not row.fields[0].startswith("%"))
    size = [] if konect else next(rows, Row(0, [])).fields
    line, first = next(rows, Row(len(text.data), [""]))
    ends = ["left", "right"] if konect == "bip" else ["from", "to"]
    names = [*ends, "weight", "time"] if konect else ["row", "column", "value"]
    heading = Heading((names + [""] * len(first))[: len(first)], len(first), line - 1)
    cells = cells_under(heading, text, "KONECT" if konect else "Matrix Market")
    if not konect and size[2:] != [str(len(cells.frame))]:
        raise InputError(f"It has {len(cells.frame):,} entries, and no size line that says so. Export it again.")
    directed = konect == "asym" if konect else "symmetric" not in declared
    return replace(
        cells, directed={directed}, ends_come_first=True, has_two_kinds=konect == "bip" or size[:1] != size[1:2]
    )
