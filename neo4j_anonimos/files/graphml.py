"""GraphML, in and out."""

import io
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.sax.saxutils import escape, quoteattr

import polars as pl
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.tables import EdgeTable, typed_table

TYPES = {"int": pl.Int64, "long": pl.Int64, "float": pl.Float64, "double": pl.Float64}
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def read_graphml(data: bytes, layout: Layout) -> EdgeTable:
    try:
        keys, nodes, edges, directions = _parse(data)
    except DefusedXmlException:
        raise InputError("It declares XML entities, which are never expanded. Remove its DOCTYPE.") from None
    except (ParseError, LookupError, ValueError) as error:
        where = f" at line {error.position[0]:,}" if isinstance(error, ParseError) else ""
        raise InputError(f"It is not well-formed XML{where}. Export it again.") from None
    if len(directions) > 1:
        raise InputError("It mixes directed and undirected edges. Export it as one or the other.")
    columns = [pl.Series(end, [edge[end] for edge in edges], pl.String) for end in ("source", "target")]
    for key, (name, kind, default) in keys.items():
        if name in (column.name for column in columns):
            name = f"{name}_{key}"
        text = pl.Series(name, [edge.get(("data", key), default) for edge in edges], pl.String)
        typed = text.str.strip_chars().cast(TYPES[kind], strict=False) if kind in TYPES else text
        if kind == "boolean":
            typed = text.str.strip_chars().str.to_lowercase().is_in(["true", "1"])
        columns.append(typed if typed.null_count() == text.null_count() else text)
    table = typed_table(pl.DataFrame(_merge_split_keys(columns, keys)), layout)
    table.undirected = directions == {False}
    table.lone_nodes = sorted(nodes - {*columns[0], *columns[1]})
    return table


def _merge_split_keys(columns: list[pl.Series], keys: dict[str, tuple[str, str, str | None]]) -> list[pl.Series]:
    """NetworkX declares an attribute twice when some of its values are whole and some are not."""
    merged = {column.name: column for column in columns[:2]}
    for (name, _, _), column in zip(keys.values(), columns[2:], strict=True):
        if name in merged and name not in ("source", "target"):
            merged[name] = pl.select(pl.coalesce(merged[name], column)).to_series()
        else:
            merged[column.name] = column
    return list(merged.values())


def _parse(
    data: bytes,
) -> tuple[dict[str, tuple[str, str, str | None]], set[str], list[dict[Any, Any]], set[bool]]:
    keys, nodes, edges, directions, directed = {}, set(), [], set(), True
    for event, element in iterparse(io.BytesIO(data), events=("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            if tag == "graph":
                directed = element.get("edgedefault") != "undirected"
        elif tag == "key" and element.get("for", "all") in ("edge", "all"):
            name = element.get("attr.name", element.get("id"))
            keys[element.get("id")] = name, element.get("attr.type"), element.findtext("{*}default")
        elif tag == "node":
            nodes.add(element.get("id", ""))
            element.clear()
        elif tag == "hyperedge":
            raise InputError("It has hyperedges, which have no routes. Export it as a plain graph.")
        elif tag == "edge":
            values = {("data", child.get("key")): child.text or "" for child in element.iterfind("{*}data")}
            edges.append({"source": element.get("source"), "target": element.get("target")} | values)
            directions.add(element.get("directed", str(directed)).lower() in ("true", "1"))
            element.clear()
    return keys, nodes, edges, directions


def write_graphml(frame: pl.DataFrame, lone_nodes: list[str], directed: bool, path: Path) -> None:
    frame = frame.with_columns(pl.col("source", "target").cast(pl.String))
    with path.open("w", encoding="utf-8", newline="") as file:

        def write(line: str) -> None:
            if NOT_IN_XML.search(line):
                raise InputError("A name holds a control character, which XML cannot. Write CSV or Parquet instead.")
            file.write(line + "\n")

        write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">')
        for key, (name, dtype) in enumerate(list(frame.schema.items())[2:]):
            kind = "long" if dtype.is_integer() else "double" if dtype.is_float() else "string"
            kind = "boolean" if dtype == pl.Boolean else kind
            write(f'<key id="d{key}" for="edge" attr.name={quoteattr(name)} attr.type="{kind}"/>')
        write(f'<graph edgedefault="{"directed" if directed else "undirected"}">')
        for node in sorted({*frame["source"].unique(), *frame["target"].unique(), *lone_nodes}):
            write(f"<node id={quoteattr(node)}/>")
        for source, target, *values in frame.iter_rows():
            data = (
                f'<data key="d{key}">{_text(value)}</data>' for key, value in enumerate(values) if value is not None
            )
            write(f"<edge source={quoteattr(source)} target={quoteattr(target)}>{''.join(data)}</edge>")
        write("</graph>\n</graphml>")


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else escape(str(value), {"\r": "&#13;"})
