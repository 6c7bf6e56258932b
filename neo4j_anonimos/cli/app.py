"""The commands. Heavy libraries load only once a command runs."""

import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from neo4j_anonimos import __version__
from neo4j_anonimos.cli import jobs
from neo4j_anonimos.cli.flags import Flags, GroupedCommand, with_flags
from neo4j_anonimos.cli.summaries import describe_advice, describe_audit, describe_summary, describe_verification
from neo4j_anonimos.cli.terminal import INTERRUPTED, exit_codes, failure, log, progress_display, say, say_json
from neo4j_anonimos.database.settings import Connection, Output, Selection
from neo4j_anonimos.errors import AnonimosError, InputError, NoSolutionError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.properties.answer_options import AnswerOptions

KEEP = Flags("What to keep", Options, AnswerOptions.__dataclass_fields__)
SHAPE = Flags("New weights", Options, ("minimum", "maximum", "integers", "k_anonymity", "mu"))
NIGHTLY = Flags("New weights", Options, ("stable",))
NAMES = Flags("Destination", Options, ("pseudonymize",))
KEY = Flags("New weights", jobs.KeySource)
SOLVING = Flags("Running", Options, ("solver", "objective", "export_model", "solution", "dry_run", "strict"))
LIMITS = Flags("Running", Options, ("scheduler", "time_limit"))
AUDIT_FIRST = Flags("Audit", Options, ("audit",))
AUDIT = Flags("Audit", Options, ("max_exposure", "report", "data_sheet"))
SELECTION, CONNECTION = Flags("Selection", Selection), Flags("Connection", Connection)
SOURCE_ONLY = Flags("Connection", Connection, [name for name in Connection.__dataclass_fields__ if name[:3] != "to_"])
FILE_TO_READ = Flags(
    "The file", Layout, [name for name in Layout.__dataclass_fields__ if name not in ("force", "node_key")]
)
MAKING = (NAMES, KEEP, SHAPE, NIGHTLY, KEY, SOLVING, LIMITS, AUDIT_FIRST, AUDIT)
STORED = (
    SELECTION,
    Flags("Where the release is", Options, ("pseudonymize",)),
    Flags("Where the release is", Output, ("write_property", "to_database")),
    CONNECTION,
    FILE_TO_READ,
)
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on stdout.")]
Original = Annotated[Path | None, typer.Argument(help="The file with the secret weights.", show_default=False)]
Released = Annotated[Path | None, typer.Argument(help="The release file.", show_default=False)]
QUERY = "--query 'MATCH ()-[r:TRUSTS]->() RETURN r' --property trust"


def _examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  neo4j-anonimos {command}" for command in commands)


app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # They would print local variables, which hold secrets.
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=_examples("demo", "init", f"publish {QUERY}", "anonymize edges.csv release.csv --audit")
    + "\n\nExit codes: 0 done; 1 verification or the audit's gate failed; 2 bad usage or input; "
    "3 database trouble; 4 no solution within the limits.",
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"neo4j-anonimos {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Publish a weighted graph without publishing its weights.

    New weights keep routes, nearest nodes, a spanning tree, top nodes by PageRank or degree, communities or a
    cascade. They are verified before they are written.
    """


@app.command(cls=GroupedCommand, epilog=_examples("init", "init nightly.toml --to-uri bolt://copy:7687"))
@with_flags(CONNECTION)
def init(
    job_file: Annotated[Path, typer.Argument(help="The job file to write.")] = Path("job.toml"),
    as_json: Json = False,
    **given: Any,
) -> None:
    """List what a database holds, and write a job file and a key for it.

    It only reads the database, and prints no weight.
    """
    from neo4j_anonimos.cli.init import start_job

    with exit_codes(as_json), progress_display() as progress:
        found, text = start_job(job_file, given, progress)
    say_json(found) if as_json else say(text)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        f"publish {QUERY}",
        "publish --query-file trust.cypher --property trust --meaning strength \\\n"
        "      --node-key name --source Alice --to-uri bolt://copy:7687 --max-exposure moderate",
    ),
)
@with_flags(SELECTION, Flags("Destination", Output), *MAKING, CONNECTION)
def publish(as_json: Json = False, **given: Any) -> None:
    """Write new weights to Neo4j, in place or as a clone."""
    with exit_codes(as_json), progress_display() as progress:
        summary = jobs.publish(given, progress)
    _show(summary, as_json)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "anonymize edges.csv release.csv",
        "anonymize roads.csv out.parquet --undirected --preserve nearest --k 10",
    ),
)
@with_flags(*MAKING, Flags("The file", Layout))
def anonymize(
    original: Annotated[Path, typer.Argument(help="An edge list: delimited text, Parquet or GraphML.")],
    release: Annotated[Path, typer.Argument(help="The file to write: .csv, .csv.gz, .parquet or .graphml.")],
    as_json: Json = False,
    **given: Any,
) -> None:
    """Write a copy of an edge list with new weights."""
    with exit_codes(as_json), progress_display() as progress:
        summary = jobs.anonymize(original, release, given, progress)
    _show(summary, as_json)


@app.command(cls=GroupedCommand, epilog=_examples("verify edges.csv release.csv --source Alice", f"verify {QUERY}"))
@with_flags(KEEP, SHAPE, KEY, LIMITS, *STORED)
def verify(original: Original = None, release: Released = None, as_json: Json = False, **given: Any) -> None:
    """Check that a release keeps its answers.

    For files, give the options that the release was made with. A database remembers them.
    """
    with exit_codes(as_json), progress_display() as progress:
        result = jobs.verify_or_audit("verify", original, release, given, progress)
    say_json(result.to_json()) if as_json else say(describe_verification(result))
    raise typer.Exit(0 if result.verified else 1)


@app.command(
    cls=GroupedCommand,
    epilog=_examples("audit edges.csv release.csv --report report.html", f"audit {QUERY} --max-exposure low"),
)
@with_flags(AUDIT, KEEP, SHAPE, KEY, LIMITS, *STORED)
def audit(original: Original = None, release: Released = None, as_json: Json = False, **given: Any) -> None:
    """Measure what a release gives away.

    For files, give the options that the release was made with. A database remembers them.
    """
    with exit_codes(as_json), progress_display() as progress:
        result = jobs.verify_or_audit("audit", original, release, given, progress)
    say_json(result.to_json()) if as_json else say(describe_audit(result))
    limit = given["max_exposure"] and given["max_exposure"].value
    if not result.verified:
        log("Error: Some kept answers are wrong. Check that the options are those of the release; verify names them.")
    elif result.exceeds(limit):
        log(f"Error: {result.refusal(limit)}")
    raise typer.Exit(0 if result.verified and not result.exceeds(limit) else 1)


@app.command(
    cls=GroupedCommand,
    epilog=_examples("advise edges.csv --meaning strength", f"advise {QUERY} --max-exposure moderate"),
)
@with_flags(
    Flags("Audit", Options, ("max_exposure",)),
    KEEP,
    SHAPE,
    KEY,
    LIMITS,
    SELECTION,
    SOURCE_ONLY,
    Flags("The file", Layout, [name for name in Layout.__dataclass_fields__ if name != "node_key"]),
)
def advise(original: Original = None, as_json: Json = False, **given: Any) -> None:
    """Compare what candidate jobs would give away.

    It writes nothing. A job that you name with --preserve is tried too. --time-limit is for each candidate.
    """
    with exit_codes(as_json), progress_display() as progress:
        advice = jobs.advise(original, given, progress)
    say_json(advice.to_json()) if as_json else say(describe_advice(advice))
    _warn(advice.warnings)
    raise typer.Exit(1 if advice.max_exposure and not advice.recommended else 0)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "lookup Alice --key-file trust.key",
        "lookup nq7ikbvx3eatk2mzc5wyd --key-file trust.key --node-key name",
        "lookup nq7ikbvx3eatk2mzc5wyd --key-file trust.key --original edges.csv",
    ),
)
@with_flags(
    Flags("Names", jobs.KeySource), Flags("Names", Selection, ("node_key", "label_keys")), SOURCE_ONLY, FILE_TO_READ
)
def lookup(
    names: Annotated[list[str], typer.Argument(help="Real names or pseudonyms. Under --label-key, as in Film:7.")],
    original: Annotated[
        Path | None, typer.Option("--original", metavar="FILE", help="The file that has the real names.")
    ] = None,
    as_json: Json = False,
    **given: Any,
) -> None:
    """Find the pseudonym of a name, or the name behind a pseudonym.

    The second needs the real names: give the database's --node-key or --label-key, or the --original file.
    """
    from neo4j_anonimos.cli.lookup import look_up

    with exit_codes(as_json):
        pairs = look_up(names, original, given)
    if as_json:
        say_json({"nodes": [{"name": name, "pseudonym": pseudonym} for name, pseudonym in pairs]})
    else:
        say("\n".join(f"{pseudonym}  {name}" for name, pseudonym in pairs))


@app.command(cls=GroupedCommand, epilog=_examples("run nightly.toml", "run nightly.toml --job trust --dry-run"))
def run(
    job_file: Annotated[Path, typer.Argument(help="A TOML file whose settings are the flags of publish.")],
    only: Annotated[
        list[str] | None, typer.Option("--job", metavar="NAME", help="Run only this job. Repeatable.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Plan every job, and write nothing.")] = False,
    as_json: Json = False,
) -> None:
    """Run the publish jobs of a file, with no prompts.

    A failed job does not stop the others. The exit code is that of the first failure.
    """
    from neo4j_anonimos.cli.job_file import read_jobs

    outcomes = []
    with exit_codes(as_json):
        found = read_jobs(job_file)
        if unknown := set(only or ()) - found.keys():
            raise InputError(f"{job_file} has no job {min(unknown)!r}. Its jobs are: {', '.join(found)}.")
        for name, given in found.items():
            if not only or name in only:
                log(f"Running {name}")
                outcomes.append({"name": name} | _run_job(given | ({"dry_run": True} if dry_run else {}), as_json))
    code = next((outcome["exit_code"] for outcome in outcomes if outcome["exit_code"]), 0)
    if as_json:
        say_json(
            {
                "verified": all(outcome["verified"] for outcome in outcomes),
                "exit_code": code,
                "jobs": outcomes,
            }
        )
    raise typer.Exit(code)


@app.command()
def demo(in_memory: Annotated[bool, typer.Option("--in-memory", help="Do not start Neo4j.")] = False) -> None:
    """Publish Les Misérables on a throwaway Neo4j.

    It never touches your own database, whatever NEO4J_URI says.
    """
    from neo4j_anonimos.cli.demo import run_demo

    with exit_codes(as_json=False):
        run_demo(in_memory)


def _run_job(given: dict[str, Any], as_json: bool) -> dict[str, Any]:
    try:
        with progress_display() as progress:
            summary = jobs.publish(given, progress)
    except (AnonimosError, MemoryError) as error:
        return failure(error)
    _warn(summary.warnings)
    if not as_json:
        say(describe_summary(summary))
    return summary.to_json() | {"exit_code": 0}


def _warn(warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        log(f"Warning: {warning}")


def _show(summary: Summary, as_json: bool) -> None:
    say_json(summary.to_json()) if as_json else say(describe_summary(summary))
    _warn(summary.warnings)


def main() -> None:
    gc.set_threshold(200_000)  # Importing Numba makes very many objects and no garbage.
    for stream in (sys.stdout, sys.stderr):  # Under cron the locale may be ASCII, and names need not be.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="neo4j-anonimos")
    except SystemExit as ending:
        if ending.code in (INTERRUPTED, NoSolutionError.exit_code):
            os._exit(ending.code)  # Do not wait for a thread that is still in a kernel, or compiling one.
        gc.freeze()  # Spares a last, useless collection.
        raise
