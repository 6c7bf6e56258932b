"""The edge lists that NetworkX writes by default, with lines such as: a b {'weight': 1}"""

import ast
import re
import warnings
from typing import Any

import polars as pl

from neo4j_anonimos.ends.files.table.cells import Cells
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.tables import Table

LINE = re.compile(r"(?P<ends>[^{\n]+?)(?P<delimiter>[ \t,;|])(?P<data>\{(?:'.*)?\})\s*$")


def read_networkx(text: Table) -> Cells | None:
    """None if it is no such list. A table with a third field before the braces has a column of such text."""
    found = LINE.match(text.start.lstrip().partition("\n")[0])
    if not found or found["ends"].count(found["delimiter"]) != 1:
        return None
    edges = []
    for number, line in enumerate(text.lines(), 1):
        if line.strip():
            try:
                edges.append(_edge(line.strip()))
            except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
                raise InputError(
                    f"Line {number:,} is not two names and their attributes. If names hold spaces, "
                    "save the graph with networkx.write_graphml."
                ) from None
    names = dict.fromkeys(name for edge in edges for name in edge)
    frame = pl.DataFrame([pl.Series(name, [edge.get(name) for edge in edges], pl.String) for name in names])
    return Cells(frame, frame.columns, "A NetworkX edge list")


def _edge(line: str) -> dict[str, Any]:
    if not (found := LINE.match(line)):
        raise ValueError
    source, target = found["ends"].split(found["delimiter"])
    with warnings.catch_warnings(action="ignore"):  # Python's warnings about the text could quote it.
        attributes = ast.literal_eval(re.sub(r"(?<=': )np\.\w+\(", "(", found["data"]))
    texts = {str(name): None if value is None else str(value) for name, value in attributes.items()}
    return {"source": source, "target": target} | {
        f"{name}_" if name in ("source", "target") else name: text for name, text in texts.items()
    }
