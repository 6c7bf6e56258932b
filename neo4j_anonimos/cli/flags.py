"""Turning groups of settings into a command's flags, and the flags back into the groups."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import Field, dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

from neo4j_anonimos.support.settings import flag_name, form_of, settings_of

METAVARS: dict[type, str] = {int: "N", float: "NUMBER", str: "NAME", Path: "FILE"}
# With other flags the last one wins. These two are repeated by someone who wants both.
NOT_REPEATABLE = {
    "property": "For a weight in either of two properties, RETURN r, coalesce(r.km, r.distance) AS km.",
    "node_key": "For several properties, give --node-key first,last. For one for each label, give --label-key.",
}


@dataclass(frozen=True)
class FlagGroup:
    """Some of a group's settings, under one heading of --help."""

    heading: str
    group: type
    names: Collection[str] | None = None
    hidden: Collection[str] = ()
    """Those that are accepted and do nothing."""

    def declared(self) -> list[Field[Any]]:
        return [each for each in settings_of(self.group) if self.names is None or each.name in self.names]


class GroupedCommand(TyperCommand):
    """Shows flags under their headings. Typer does that only with Rich, which would slow --help down."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = [parameter.name for parameter in self.make_parser(ctx).parse_args(list(args))[2]]
        for name, remedy in NOT_REPEATABLE.items():
            if given.count(name) > 1:
                ctx.fail(f"--{name.replace('_', '-')} is given twice. {remedy}")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            heading = (
                "Arguments" if parameter.param_type_name == "argument" else getattr(parameter, "rich_help_panel", None)
            )
            if record := parameter.get_help_record(ctx):
                sections.setdefault(heading or "Output", []).append(record)
        for heading in sorted(sections, key="Output".__eq__):
            with formatter.section(heading):
                formatter.write_dl(sections[heading], col_max=24)


def with_flags(*panels: FlagGroup) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these flags, in its `**given`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [each for each in inspect.signature(command).parameters.values() if each.kind is not each.VAR_KEYWORD]
        added = [_parameter(declared, panel) for panel in panels for declared in panel.declared()]
        command.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in own + added}
        return command

    return decorate


def _parameter(declared: Field[Any], panel: FlagGroup) -> inspect.Parameter:
    form, name = form_of(declared), flag_name(declared)
    item: Any = Enum(name, {choice: choice for choice in form.choices}, type=str) if form.choices else form.item
    option = typer.Option(
        False if item is bool else None,
        f"--{name}",
        help=declared.metadata["help"],
        metavar=declared.metadata["metavar"] or "|".join(form.choices) or METAVARS.get(form.item),
        rich_help_panel=panel.heading,
        hidden=declared.name in panel.hidden,
        show_default=False,
    )
    annotation = bool if item is bool else (list[item] if form.container else item) | None
    return inspect.Parameter(declared.name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=annotation)
