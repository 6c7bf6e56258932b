"""Prints docs/reference.md from the code. Run `make reference`."""

import dataclasses
import inspect
import re

import typer

import neo4j_anonimos
from neo4j_anonimos.cli.app import app
from neo4j_anonimos.support.settings import flag_name

INTRODUCTION = """\
# Command and API reference

This page lists every command, flag and Python name. The [glossary](glossary.md) explains their words, and
`make reference` writes the page from the code. Results go to stdout; progress, warnings and errors go to stderr.
`--version` prints the version, and `--install-completion` sets up shell completion.

| Exit code | Meaning | In the API |
|---|---|---|
| 0 | Done | |
| 1 | A kept answer is wrong, the source has changed since the release, or the exposure is above `--max-exposure` | \
`VerificationError`, `ExposureError` |
| 2 | Bad usage or input | `InputError` |
| 3 | Database trouble | `DatabaseError` |
| 4 | No release was found within the range, time or memory | `NoSolutionError` |
| 130 | Interrupted | `KeyboardInterrupt` |

Our errors all derive from `AnonimosError`. `--json` prints one object, with the fields of a `Summary`, a
`Verification` (and `verified`) or an `Audit`. After an error it has `verified`, `error` and `exit_code`. For `run` it
has `verified`, `exit_code` and `jobs`.

In a summary, `model.rows` counts the inequalities that the kept answers impose on the new weights, and
`model.rows_used` the most that the solver held at once. One of [the paper's models](paper.md) adds
`model.paper_counts`. `written.unchanged` says whether a database release was left as it was, and
`written.gone` how many relationships a release in place found deleted. `since_release` is explained under
[the next morning](in_use.md#the-next-morning). In an audit,
`recovery.used.rank_correlation` is the strongest attack on the relationships that answers depend on, or null if their
weights are all equal or too few.
"""


def _cell(text):
    return text.replace("|", "\\|")


def _commands():
    commands = typer.main.get_command(app).commands
    yield "## Commands\n\n| Command | Does |\n|---|---|"
    flags = {}
    for name, command in commands.items():
        files = "".join(f" {each.name.upper()}" for each in command.params if each.param_type_name == "argument")
        described = command.help.partition("\b")[0]  # Without the example.
        yield f"| `{name}{files}` | {' '.join(described.split())} |"
        for option in command.params:
            if option.param_type_name == "option" and not option.hidden:
                flags.setdefault((f"{option.opts[0]} {option.metavar or ''}".strip(), option.help), []).append(name)
    yield "\n## Flags\n\n| Flag | Meaning | Commands |\n|---|---|---|"
    for (flag, meaning), names in flags.items():
        yield f"| `{_cell(flag)}` | {_cell(meaning)} | {', '.join(names)} |"


def _api():
    yield "\n## Python\n\nImport these from `neo4j_anonimos`. `help(name)` has arguments and examples.\n"
    for name in neo4j_anonimos.__all__:
        member = getattr(neo4j_anonimos, name)
        if inspect.isfunction(member):
            signature = inspect.signature(member)
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            result = re.sub(r".*\.|['>]", "", str(signature.return_annotation))
            yield f"- `{name}{inspect.Signature(bare)} -> {result}`  \n  {inspect.getdoc(member).splitlines()[0]}"
        elif dataclasses.is_dataclass(member):
            fields = [
                _field(each)
                for each in dataclasses.fields(member)
                if each.name not in ("plot", "exposed", "manifest", "nameless", "_stored")
            ]
            yield f"- `{name}`: {inspect.getdoc(member).splitlines()[0]}  \n  Fields: {', '.join(fields)}."


def _field(declared):
    renamed = declared.metadata.get("flag")
    return f"`{declared.name}`" + (f" (`--{flag_name(declared)}`)" if renamed else "")


def reference():
    return "\n".join([INTRODUCTION, *_commands(), *_api(), ""])


if __name__ == "__main__":
    print(reference(), end="")
