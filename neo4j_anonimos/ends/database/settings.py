"""What to read from a database, where the release goes, and how to connect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.settings import COARSEN, FORCE, MAX_REMOVED, OVERWRITE, RECIPROCAL, check_settings, setting
from neo4j_anonimos.support.text_files import read_text


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The relationships to publish, and their secret weight."""

    query: str | None = setting(None, metavar="CYPHER", help="A read-only query that returns the relationships.")
    query_file: Path | None = setting(None, help="A file that holds the query.")
    parameters: Mapping[str, Any] = setting(
        {},
        flag="param",
        metavar="NAME=VALUE",
        help="A query parameter, as JSON or else as text. For a date, give NAME:date=2026-11-20, and for a "
        "time, NAME:datetime=2026-11-20T08:00Z. Repeatable.",
    )
    property: str = setting("", help="The relationship property, or returned column, that holds the secret weight.")
    node_key: str | Sequence[str] | None = setting(
        None, metavar="PROPERTY", help="The node property that names nodes. For several, join them with commas."
    )
    label_keys: Mapping[str, str | Sequence[str]] = setting(
        {}, flag="label-key", metavar="LABEL=PROPERTY", help="A label's own key, for names like Film:7. Repeatable."
    )
    reciprocal: bool = setting(False, help=RECIPROCAL)
    sources_query: str | None = setting(None, metavar="CYPHER", help="A query that returns sources, or their keys.")
    pairs_query: str | None = setting(
        None, metavar="CYPHER", help="Keep only these routes: a query that returns a start and an end, or their keys."
    )
    withhold_query: str | None = setting(
        None, metavar="CYPHER", help="A query that returns nodes, their keys, or relationships to withhold."
    )
    community_property: str | None = setting(
        None, metavar="PROPERTY", help="With --preserve communities: keep the partition that this node property holds."
    )
    group_property: str | None = setting(
        None, metavar="PROPERTY", help="With --preserve totals: the node property of the groups. A clone gets it too."
    )

    def __post_init__(self) -> None:
        check_settings(self)
        if bool(self.query) == bool(self.query_file):
            raise InputError("Give either --query or --query-file, as in --query 'MATCH ()-[r:TRUSTS]->() RETURN r'.")
        if not self.property:
            raise InputError("Give --property: the relationship property that holds the secret weight.")
        for names in [*self.label_keys.values(), *filter(None, [self.node_key])]:
            parts = names if isinstance(names, list | tuple) else [names]
            if not (parts and all(part and isinstance(part, str) for part in parts)):
                raise InputError("Each --label-key must name a property, as in --label-key Film=title.")

    def partition_properties(self) -> list[str]:
        """Those that every selected node must have."""
        return [*filter(None, [self.community_property, self.group_property])]

    def cypher(self) -> str:
        return read_text(self.query_file) if self.query_file else self.query or ""


@dataclass(frozen=True, kw_only=True)
class Output:
    """Where the release goes. By default, to a new property beside the secret one."""

    write_property: str | None = setting(None, help="Default: PROPERTY_anon in place, and PROPERTY in a clone.")
    overwrite: bool = setting(False, help=OVERWRITE)
    to_database: str | None = setting(None, help="Clone into this database, created if the edition allows.")
    to_files: Path | None = setting(None, metavar="DIR", help="Clone into files for neo4j-admin database import.")
    context_query: str | None = setting(
        None, metavar="CYPHER", help="A query for more nodes, and relationships with no weight, to put in the clone."
    )
    keep_node_properties: tuple[str, ...] = setting(
        (),
        flag="keep-node-property",
        help="Copy this node property to the clone. City.name copies it for one label. Repeatable.",
    )
    keep_relationship_properties: tuple[str, ...] = setting(
        (),
        flag="keep-relationship-property",
        help="Copy this relationship property to the clone. PAYS.note copies it for one type. Repeatable.",
    )
    coarsen: Mapping[str, str] = setting({}, metavar="NAME=EXPRESSION", help=COARSEN)
    force: bool = setting(False, help=FORCE)
    replace: bool = setting(False, help="Bring an existing clone up to date. What analysts added to it stays.")
    max_removed: float | None = setting(None, metavar="SHARE", help=MAX_REMOVED)
    job_name: str | None = None
    """Jobs with different names may share a clone, each with its own relationships and record."""

    def __post_init__(self) -> None:
        check_settings(self)
        if self.write_property == "":
            raise InputError("--write-property is empty. Give a name, or leave the option out.")


@dataclass(frozen=True, kw_only=True)
class Connection:
    """The servers of a command or a job file. A flag wins over --env-file, which wins over the environment."""

    uri: str | None = setting(None, help="Or NEO4J_URI. Default: bolt://localhost:7687.")
    username: str | None = setting(None, help="Or NEO4J_USERNAME. Default: neo4j.")
    password_file: Path | None = setting(None, help="A file that holds the password. Or NEO4J_PASSWORD.")
    database: str | None = setting(None, help="Or NEO4J_DATABASE. Default: the user's home database.")
    to_uri: str | None = setting(None, help="Clone to this second server. Or ANONIMOS_TARGET_URI.")
    to_username: str | None = setting(None, help="Or ANONIMOS_TARGET_USERNAME. Default: neo4j.")
    to_password_file: Path | None = setting(None, help="Or ANONIMOS_TARGET_PASSWORD.")
    env_file: Path | None = setting(None, help="A dotenv file of these variables, such as Aura's download.")

    def __post_init__(self) -> None:
        check_settings(self)
