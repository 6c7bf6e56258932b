"""Prints docs/reference.md from the code. Run `make reference`."""

import dataclasses
import inspect
import re

import typer

import neo4j_anonimos
from neo4j_anonimos.cli.app import app
from neo4j_anonimos.support.settings import flag_name

INTRODUCTION = """\
# Reference

Results go to stdout; progress, warnings and errors go to stderr. `--version` prints the version, and
`--install-completion` sets up shell completion. `make reference` writes this page from the code.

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

In a summary, `model.rows` counts the inequalities, `written.unchanged` says that a database release was left as it
was, and `written.applied` counts what a refresh added, changed and removed. In an audit, `decided_by` names the
figure that gave the verdict, and `recovery.used.rank_correlation` is the strongest attack on the relationships that
answers depend on.
"""


def _cell(text):
    return text.replace("|", "\\|")


def _commands():
    commands = typer.main.get_command(app).commands
    yield "## Commands\n\n`--help` says more of each.\n\n| Command | Does |\n|---|---|"
    flags = {}
    for name, command in commands.items():
        files = "".join(f" {each.name.upper()}" for each in command.params if each.param_type_name == "argument")
        described = command.help.partition("\n\n")[0]
        yield f"| `{name}{files}` | {' '.join(described.split())} |"
        for option in command.params:
            if option.param_type_name == "option" and not option.hidden:
                flags.setdefault((f"{option.opts[0]} {option.metavar or ''}".strip(), option.help), []).append(name)
    groups = {}
    for (flag, meaning), names in flags.items():
        groups.setdefault(", ".join(names), []).append(f"| `{_cell(flag)}` | {_cell(meaning)} |")
    yield "\n## Flags\n\n| Flag | Meaning |\n|---|---|"
    for names, rows in sorted(groups.items(), key=lambda group: -len(group[1])):
        yield from (f"| **For {names}** | |", *rows)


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
