"""Formats that we do not read, each by name and with a way to convert it."""

import re

from neo4j_anonimos.errors import InputError

SAVE = "Save the edges as CSV, Parquet or GraphML."
UNPACK = "Unpack it first."
BINARY = {
    b"\xd0\xcf\x11\xe0": ("an old Excel workbook", SAVE),
    b"%PDF": ("a PDF", SAVE),
    b"ARROW1": ("an Arrow file", SAVE),
    b"SQLite format 3": ("an SQLite database", SAVE),
    b"\xfd7zXZ": ("an xz archive", UNPACK),
    b"BZh91": ("a bzip2 archive", UNPACK),
    b"\x28\xb5\x2f\xfd": ("a Zstandard archive", UNPACK),
}
GEPHI = "Open it in Gephi, and export it as GraphML."
COMMENTS = r"(?:\s*+(?:[#%]|//).*\n)*+\s*+"
TEXT = {
    r"<(?s:.*)<gexf\b|<gexf\b": ("GEXF", GEPHI),
    r"(?:(?:Creator|Version)\s.*\n\s*)*graph\s*\[": ("GML", GEPHI),
    r"\*network\b(?s:.*)\n\*network\b": ("a Pajek project with several networks", "Save the edges of one as CSV."),
    r"\*(?:vertices\s+\d|network\b)": ("Pajek", f"If it holds one network: {GEPHI}"),
    r"(?:strict\s+)?(?:di)?graph(?:\s+(?:\w+|\".*\"))?\s*\{\s": ("Graphviz DOT", GEPHI),
    r"nodedef>": ("GDF", GEPHI),
    r"dl[\s,]+n\w?\s*=": ("UCINET DL", GEPHI),
    r"(?:c(?: .*)?\n)*p [a-z]+ \d+ \d+\s*\n": ("DIMACS", "Keep the lines that start with 'a', without that letter."),
    r"(?:\[\s*)?\{\s*\"[^\"\n]*\"\s*:": ("JSON", SAVE),
    r'(?:[^"]*\n)?(?:```|~~~)\w* *\n': ("Markdown", "Keep only the table between its fences, the lines of ``` or ~~~."),
}


def refuse_binary_formats(data: bytes) -> None:
    _refuse([named for magic, named in BINARY.items() if data.startswith(magic)])


def refuse_text_formats(start: str) -> None:
    _refuse([named for pattern, named in TEXT.items() if re.match(f"{COMMENTS}(?:{pattern})", start[:4096], re.I)])


def _refuse(found: list[tuple[str, str]]) -> None:
    if found:
        name, remedy = found[0]
        raise InputError(f"It is {name}, which is not read. {remedy}")
