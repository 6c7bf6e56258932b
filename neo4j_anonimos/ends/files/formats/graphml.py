"""GraphML, in and out."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError
from xml.sax.saxutils import escape, quoteattr

import polars as pl
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from neo4j_anonimos.ends.files.table.cells import Cells
from neo4j_anonimos.ends.files.table.weights import underflows
from neo4j_anonimos.errors import InputError

TYPES = {"int": pl.Int64, "long": pl.Int64, "float": pl.Float64, "double": pl.Float64}
MOST_DEPTH = 200  # Real files nest a few elements. Millions would take gigabytes.
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Attribute(NamedTuple):
    name: str
    kind: str | None = None
    default: str | None = None


@dataclass
class Document:
    keys: dict[str, dict[str, Attribute]] = field(default_factory=lambda: {"node": {}, "edge": {}})
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    ends: list[tuple[str | None, str | None]] = field(default_factory=list)
    edges: list[dict[str, str]] = field(default_factory=list)
    directed: set[bool] = field(default_factory=set)


def read_graphml(data: bytes, node_key: str | None) -> Cells:
    """`data` is UTF-8, whatever it declares."""
    try:
        document = _parse(re.sub(rb"^\s*<\?xml\s[^>]*>", b"", data, count=1))
    except DefusedXmlException:
        raise InputError("It declares XML entities, which are never expanded. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise InputError(f"It is not well-formed XML at line {error.position[0]:,}. Export it again.") from None
    node_data: dict[str, dict[str, str]] = {}
    for key, (name, _, default) in document.keys["node"].items():
        values = {node: held.get(key, default) for node, held in document.nodes.items()}
        if known := {node: value for node, value in values.items() if value is not None}:
            node_data.setdefault(name, {}).update(known)
    names = _names(document, node_data, node_key) if node_key else {}
    columns = {
        role: pl.Series(role, [names.get(ends[end] or "", ends[end]) for ends in document.ends], pl.String)
        for end, role in enumerate(("source", "target"))
    }
    for key, attribute in document.keys["edge"].items():
        name = f"{attribute.name}_{key}" if attribute.name in ("source", "target") else attribute.name
        column = _typed(
            pl.Series(name, [edge.get(key, attribute.default) for edge in document.edges], pl.String), attribute
        )
        # NetworkX declares an attribute twice when some of its values are whole and some are not.
        columns[name] = pl.select(pl.coalesce(columns[name], column)).to_series() if name in columns else column
    return Cells(
        pl.DataFrame([*columns.values()]),
        [*columns],
        "GraphML",
        notes=[f"Nodes are named by their {node_key or 'id'}."],
        directed=document.directed,
        nodes=[names.get(node, node) for node in document.nodes],
        node_data=node_data,
    )


def _typed(text: pl.Series, attribute: Attribute) -> pl.Series:
    trimmed = text.str.strip_chars()
    if attribute.kind == "boolean":
        return trimmed.str.to_lowercase().is_in(["true", "1"])
    if attribute.kind not in TYPES:
        return text
    typed = trimmed.cast(TYPES[attribute.kind], strict=False)
    return typed if typed.null_count() == text.null_count() and not underflows(trimmed, typed).any() else text


def _names(document: Document, node_data: Mapping[str, dict[str, str]], node_key: str) -> dict[str, str]:
    if node_key not in node_data:
        have = f"They have: {', '.join(node_data)}." if node_data else "They have none, so leave it out."
        raise InputError(f"Its nodes have no attribute {node_key!r} for --node-key. {have}")
    names = node_data[node_key]
    for node in (*document.nodes, *(end for ends in document.ends for end in ends if end)):
        if not names.get(node):
            raise InputError(f"The node {node!r} has no {node_key!r}. Choose a --node-key that every node has.")
    name, count = Counter(names.values()).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count:,} nodes have the {node_key} {name!r}. Choose a --node-key that is unique.")
    return names


def _events(data: bytes) -> Iterator[tuple[str, Any]]:
    depth = 0
    for event, element in iterparse(io.BytesIO(data), events=("start", "end")):
        depth += 1 if event == "start" else -1
        if depth > MOST_DEPTH:
            raise InputError(f"Its elements are nested over {MOST_DEPTH} deep. Export it again, as a plain graph.")
        yield event, element


def _parse(data: bytes) -> Document:
    document = Document()
    graph_count = None
    defaults: list[str | None] = []
    for event, element in _events(data):
        tag = element.tag.rpartition("}")[2]
        if graph_count is None:
            if tag != "graphml":
                raise InputError("It is XML, but not GraphML. Save the edges as CSV, Parquet or GraphML.")
            graph_count = 0
        elif event == "start":
            if tag == "graph":
                if not defaults:  # A nested graph is part of its parent.
                    graph_count += 1
                if graph_count > 1:
                    raise InputError("It holds several graphs. Save each in a file of its own.")
                defaults.append(element.get("edgedefault", defaults[-1] if defaults else None))
        elif tag == "graph":
            defaults.pop()
        elif tag == "key":
            name = element.get("attr.name", element.get("id", ""))
            for owner, keys in document.keys.items():
                if element.get("for", "all") in (owner, "all"):
                    keys[element.get("id", "")] = Attribute(
                        name, element.get("attr.type"), element.findtext("{*}default")
                    )
        elif tag == "hyperedge":
            raise InputError("It has hyperedges, which have no routes. Export it as a plain graph.")
        elif tag == "node":
            document.nodes[element.get("id", "")] = _data(element, document.keys[tag])
            element.clear()
        elif tag == "edge":
            document.ends.append((element.get("source"), element.get("target")))
            document.edges.append(_data(element, document.keys[tag]))
            said = element.get("directed") or (defaults[-1] if defaults else None) or "directed"
            document.directed.add(said.strip().lower() not in ("undirected", "false", "0"))
            element.clear()
    return document


def _data(element: Any, keys: dict[str, Attribute]) -> dict[str, str]:
    values = {child.get("key", ""): child.text or "" for child in element.iterfind("{*}data")}
    for key in values:
        if key not in keys:  # APOC declares no keys unless it is asked to.
            keys[key] = Attribute(key)
    return values


def write_graphml(frame: pl.DataFrame, nodes: pl.DataFrame, directed: bool, path: Path) -> None:
    """`nodes` has their names, then their attributes."""
    frame = frame.with_columns(pl.col("source", "target").cast(pl.String))
    with path.open("w", encoding="utf-8", newline="") as file:

        def write(line: str) -> None:
            if NOT_IN_XML.search(line):
                raise InputError("A name holds a control character, which XML cannot. Write CSV or Parquet instead.")
            file.write(line + "\n")

        write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">')
        for owner, prefix, columns in (("edge", "d", frame.get_columns()[2:]), ("node", "v", nodes.get_columns()[1:])):
            for key, column in enumerate(columns):
                kind = _type_name(column.dtype)
                write(f'<key id="{prefix}{key}" for="{owner}" attr.name={quoteattr(column.name)} attr.type="{kind}"/>')
        write(f'<graph edgedefault="{"directed" if directed else "undirected"}">')
        for node, *values in nodes.iter_rows():
            write(f"<node id={quoteattr(node)}" + (f">{_elements('v', values)}</node>" if values else "/>"))
        for source, target, *values in frame.iter_rows():
            write(f"<edge source={quoteattr(source)} target={quoteattr(target)}>{_elements('d', values)}</edge>")
        write("</graph>\n</graphml>")


def _type_name(dtype: pl.DataType) -> str:
    if dtype == pl.Boolean:
        return "boolean"
    if dtype.is_integer():
        return "long"
    return "double" if dtype.is_float() else "string"


def _elements(prefix: str, values: list[object]) -> str:
    return "".join(
        f'<data key="{prefix}{key}">{_text(value)}</data>' for key, value in enumerate(values) if value is not None
    )


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else escape(str(value), {"\r": "&#13;"})
