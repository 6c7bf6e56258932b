"""Turning groups of settings into a command's flags, and the flags back into the groups."""

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import Field, dataclass, replace
from enum import StrEnum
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
USUAL, OUTPUT, RESEARCH = "A usual job", "Output", "For research, from the Anónimos paper"
RESEARCH_FLAGS = ("model", "keep_costs", "k_anonymity", "mu", "solver", "objective", "export_model", "solution")
PLACES = {"Arguments": -2, USUAL: -1, OUTPUT: 1, RESEARCH: 2}  # The other headings stand between, as declared.


@dataclass(frozen=True)
class FlagGroup:
    """Some of a group's settings, under one heading of --help."""

    heading: str
    group: type
    names: Collection[str] | None = None

    def without(self, name: str) -> "FlagGroup":
        return replace(self, names=[each.name for each in self.declared() if each.name != name])

    def declared(self) -> list[Field[Any]]:
        return [each for each in settings_of(self.group) if self.names is None or each.name in self.names]


class GroupedCommand(TyperCommand):
    """Shows flags under their headings. Typer does that only with Rich, which would slow --help down."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, in_order = self.make_parser(ctx).parse_args(list(args))
        given = [parameter.name for parameter in in_order]
        for name, remedy in NOT_REPEATABLE.items():
            if given.count(name) > 1:
                ctx.fail(f"--{name.replace('_', '-')} is given twice. {remedy}")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections.setdefault(_heading_of(parameter), []).append(record)
        for heading in sorted(sections, key=lambda heading: PLACES.get(heading, 0)):
            with formatter.section(heading):
                formatter.write_dl(sections[heading], col_max=24)


def _heading_of(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    if parameter.name in RESEARCH_FLAGS:
        return RESEARCH
    return getattr(parameter, "rich_help_panel", None) or OUTPUT


def with_flags(*panels: FlagGroup, usual: Sequence[str] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these flags, in its `**given`. Its help leads with the `usual` ones, in that order."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [each for each in inspect.signature(command).parameters.values() if each.kind is not each.VAR_KEYWORD]
        flags = {declared.name: (declared, panel) for panel in panels for declared in panel.declared()}
        leading = []
        for name in usual:
            declared, panel = flags.pop(name)
            leading.append(_parameter(declared, replace(panel, heading=USUAL)))
        others = [_parameter(declared, panel) for declared, panel in flags.values()]
        parameters = own + leading + others
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _parameter(declared: Field[Any], panel: FlagGroup) -> inspect.Parameter:
    form, name = form_of(declared), flag_name(declared)
    item: Any = StrEnum(name, {choice: choice for choice in form.choices}) if form.choices else form.item
    option = typer.Option(
        None,
        f"--{name}/--no-{name}" if item is bool and declared.default is None else f"--{name}",
        help=declared.metadata["help"],
        metavar=declared.metadata["metavar"] or "|".join(form.choices) or METAVARS.get(form.item),
        rich_help_panel=panel.heading,
        show_default=False,
    )
    annotation = (list[item] if form.container else item) | None
    return inspect.Parameter(declared.name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=annotation)
