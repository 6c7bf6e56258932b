"""The commands. Heavy libraries load only once a command runs."""

import gc
import io
import logging
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import neo4j_anonimos
from neo4j_anonimos import __version__
from neo4j_anonimos.answers.properties.answer_options import AnswerOptions
from neo4j_anonimos.api.job_files.reading import jobs_with_flags
from neo4j_anonimos.api.job_files.settings import KeySource, ReleaseKey
from neo4j_anonimos.cli.advice import advise_arguments
from neo4j_anonimos.cli.calls import perform
from neo4j_anonimos.cli.flags import FlagGroup, GroupedCommand, with_flags
from neo4j_anonimos.cli.outcomes import Outcome, for_names
from neo4j_anonimos.cli.terminal import INTERRUPTED, exit_codes, progress_display, say
from neo4j_anonimos.ends.database.settings import Connection, Output, Selection
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.errors import InputError, NoSolutionError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.memory import share_one_heap
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.settings import OVERWRITE

KEEP = FlagGroup("What to keep", Options, AnswerOptions.__dataclass_fields__)
SHAPE = FlagGroup("New weights", Options, ("minimum", "maximum", "integers", "k_anonymity", "mu"))
WITHHOLD = FlagGroup("What to keep", Options, ("hide_strongest", "withhold", "withhold_file"))
NIGHTLY = FlagGroup("New weights", Options, ("stable",))
NAMES = FlagGroup("Destination", Options, ("pseudonymize", "real_names", "allow", "keep_direction"))
REPLACING = FlagGroup("Destination", Options, ("overwrite", "max_removed"))
KEY = FlagGroup("New weights", KeySource)
RELEASE_KEY = FlagGroup("Where the release is", ReleaseKey)
SOLVING = FlagGroup("Running", Options, ("solver", "objective", "export_model", "solution", "dry_run", "strict"))
LIMITS = FlagGroup("Running", Options, ("scheduler", "time_limit"))
AUDIT_FIRST = FlagGroup("Audit", Options, ("audit",))
AUDIT = FlagGroup("Audit", Options, ("max_exposure", "ledger", "report", "exposed_file", "data_sheet"))
SELECTION = FlagGroup("Selection", Selection)
CONNECTION = FlagGroup("Connection", Connection)
SOURCE_ONLY = FlagGroup(
    "Connection", Connection, [name for name in Connection.__dataclass_fields__ if not name.startswith("to_")]
)
# A command that takes a file or a database shows a flag of both with the selection.
OF_FILES_ALONE = [name for name in Layout.__dataclass_fields__ if name not in Selection.__dataclass_fields__]
FILE_TO_READ = FlagGroup("The file", Layout, [name for name in OF_FILES_ALONE if name != "force"])
MAKING = (NAMES, REPLACING, KEEP, WITHHOLD, SHAPE, NIGHTLY, KEY, SOLVING, LIMITS, AUDIT_FIRST, AUDIT)
USUAL_FOR_ANY_GRAPH = ("meaning", "preserve", "hide_strongest", "pseudonymize", "key_file", "report", "dry_run")
STORED = (
    SELECTION,
    FlagGroup("Where the release is", Options, ("pseudonymize", "real_names", "allow", "keep_direction")),
    FlagGroup("Where the release is", Output, ("write_property", "to_database")),
    CONNECTION,
    FILE_TO_READ,
)
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on stdout.")]
JobFile = Annotated[
    Path | None,
    typer.Option("--job-file", metavar="FILE", help="Take the settings from this job file. Flags win over it."),
]
Only = Annotated[
    list[str] | None, typer.Option("--job", metavar="NAME", help="Only this job of the job file. Repeatable.")
]
Names = Annotated[list[str] | None, typer.Argument(help="Real names or pseudonyms.", show_default=False)]
NamesFile = Annotated[
    Path | None, typer.Option("--names-file", metavar="FILE", help="A list or a table of more such names.")
]
Original = Annotated[Path | None, typer.Argument(help="The file with the secret weights.", show_default=False)]
Released = Annotated[Path | None, typer.Argument(help="The release file.", show_default=False)]
QUERY = "--query 'MATCH ()-[r:TRUSTS]->() RETURN r' --property trust"
UNCHECKED = (
    "Note: These names were not checked against any graph. If the release has --label-key, a name starts with its "
    "label, as in Person:Alice. Give --job-file to have names found for you, and to see whether the clone holds them."
)


def _examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  neo4j-anonimos {command}" for command in commands)


app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # They would print local variables, which hold secrets.
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=_examples("demo", "init", f"publish {QUERY}", "anonymize edges.csv release.csv")
    + "\n\nExit codes: 0 done; 1 an answer is wrong, or the exposure is above --max-exposure; 2 bad usage or input; "
    "3 database trouble; 4 no release was found within the range, time or memory.",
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

    It replaces the secret weights by made-up ones, on which the answers that you choose still come out right: routes,
    nearest nodes, a spanning tree, top nodes by PageRank or degree, communities or a cascade. For a Neo4j database,
    begin with `init`. For a file, use `anonymize`.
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
    from neo4j_anonimos.api.job_files.starting import start_job

    with exit_codes(as_json), progress_display() as progress:
        found, text = start_job(job_file, given, progress)
    Outcome(found, text, 0).finish(as_json)


@app.command(cls=GroupedCommand)
@with_flags(
    SELECTION,
    FlagGroup("Destination", Output),
    *(group.without("among_file") for group in MAKING),
    CONNECTION,
    usual=("query", "property", "node_key", "to_uri", "replace", *USUAL_FOR_ANY_GRAPH),
)
def publish(as_json: Json = False, **given: Any) -> None:
    """Read a graph from Neo4j, and publish it with new weights.

    With --to-uri they go into a clone, a separate database for the analysts. Otherwise they go into a new property
    beside the secret one. Nothing is written unless every kept answer is right.

    \b
    Example, with NEO4J_URI, NEO4J_PASSWORD and ANONIMOS_TARGET_PASSWORD set:
      neo4j-anonimos publish --query 'MATCH ()-[r:TRUSTS]->() RETURN r' --property trust \\
          --meaning strength --node-key name --to-uri bolt://copy:7687 --report report.html
    """
    perform("publish", [], given, as_json, for_advice=[*advise_arguments(advise, given)])


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "anonymize edges.csv release.csv",
        "anonymize roads.csv out.parquet --undirected --preserve nearest --k 10",
    ),
)
@with_flags(*MAKING, FlagGroup("The file", Layout), usual=("undirected", *USUAL_FOR_ANY_GRAPH))
def anonymize(
    original: Annotated[Path, typer.Argument(help="An edge list: delimited text, Parquet or GraphML.")],
    release: Annotated[Path, typer.Argument(help="The file to write: .csv, .csv.gz, .parquet or .graphml.")],
    as_json: Json = False,
    **given: Any,
) -> None:
    """Write a copy of an edge list with new weights."""
    for_advice = [str(original), *advise_arguments(advise, given)]
    perform("publish", [original, release], given, as_json, for_advice=for_advice)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "verify --job-file nightly.toml", "verify edges.csv release.csv --source Alice", f"verify {QUERY}"
    ),
)
@with_flags(KEEP, WITHHOLD, SHAPE, RELEASE_KEY, LIMITS, *STORED)
def verify(
    original: Original = None,
    release: Released = None,
    job_file: JobFile = None,
    only: Only = None,
    as_json: Json = False,
    **given: Any,
) -> None:
    """Check that a release keeps its answers.

    The release's record has its options, apart from whom it withholds and the key.
    """
    perform("verify", [original, release], given, as_json, job_file, only)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "audit --job-file nightly.toml --job trust",
        "audit edges.csv release.csv --report report.html",
        f"audit {QUERY} --max-exposure low",
    ),
)
@with_flags(AUDIT, KEEP, WITHHOLD, SHAPE, RELEASE_KEY, LIMITS, *STORED)
def audit(
    original: Original = None,
    release: Released = None,
    job_file: JobFile = None,
    only: Only = None,
    as_json: Json = False,
    **given: Any,
) -> None:
    """Measure what a release gives away.

    The release's record has its options, apart from whom it withholds and the key.
    """
    perform("audit", [original, release], given, as_json, job_file, only)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "advise --job-file nightly.toml",
        "advise edges.csv --meaning strength",
        f"advise {QUERY} --max-exposure moderate",
    ),
)
@with_flags(
    FlagGroup("Audit", Options, ("max_exposure", "ledger", "allow")),
    KEEP,
    WITHHOLD,
    SHAPE,
    KEY,
    LIMITS,
    SELECTION,
    SOURCE_ONLY,
    FlagGroup("The file", Layout, OF_FILES_ALONE),
)
def advise(
    original: Original = None, job_file: JobFile = None, only: Only = None, as_json: Json = False, **given: Any
) -> None:
    """Find a job that gives away no more than you accept.

    Describe the job that you want. It tries --hide-strongest, and then keeps less and less,
    until a job passes. With no answers named, it compares the kinds of answer one by one. It writes nothing.
    --time-limit is for each job tried.
    """
    perform("advise", [original], given, as_json, job_file, only)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "lookup Alice --job-file nightly.toml",
        "lookup Alice --key-file trust.key",
        "lookup nq7ikbvx3eatk2mzc5wyd --key-file trust.key --original edges.csv",
    ),
)
@with_flags(
    FlagGroup("Names", ReleaseKey),
    FlagGroup("Names", Selection, ("node_key", "label_keys")),
    SOURCE_ONLY,
    FILE_TO_READ.without("keep_columns"),
)
def lookup(
    names: Names = None,
    names_file: NamesFile = None,
    original: Annotated[
        Path | None, typer.Option("--original", metavar="FILE", help="The file that has the real names.")
    ] = None,
    job_file: JobFile = None,
    only: Only = None,
    as_json: Json = False,
    **given: Any,
) -> None:
    """Find the pseudonym of a name, or the name behind a pseudonym.

    The second needs the real names: give --job-file, the database's --node-key or --label-key, or the --original file.
    With --job-file, it also says whether the clone holds the node. For an anonimos_id, it finds the element id.
    """
    from neo4j_anonimos.api.job_files.lookup import look_up

    with exit_codes(as_json):
        found = look_up(names or [], names_file, original, jobs_with_flags(job_file, only or (), given).chosen)
    errors = [
        f"No node has the name or pseudonym {each['name']!r}. Check it, and that the key and node keys are the "
        "release's."
        for each in found.nodes
        if not each["pseudonym"]
    ]
    for_names(found.to_json(), str(found), errors, [] if found.checked else [UNCHECKED]).finish(as_json)


@app.command(
    cls=GroupedCommand,
    epilog=_examples(
        "forget Alice Bob --job-file nightly.toml",
        "forget --list --job-file nightly.toml",
        "forget --undo Alice --job-file nightly.toml",
        "forget --release-of CALLS --job-file nightly.toml",
    ),
)
@with_flags(FlagGroup("The clone", ReleaseKey), FlagGroup("The clone", Output, ("to_database",)), CONNECTION)
def forget(
    names: Names = None,
    names_file: NamesFile = None,
    release_of: Annotated[
        str | None,
        typer.Option(
            "--release-of", metavar="TYPE", help="In place of names: remove the release of this relationship type."
        ),
    ] = None,
    as_list: Annotated[
        bool, typer.Option("--list", help="In place of names: list the erasures, with their dates.")
    ] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Let the next run publish these people again.")] = False,
    job_file: JobFile = None,
    only: Only = None,
    as_json: Json = False,
    **given: Any,
) -> None:
    """Erase people from a clone, and keep later runs from publishing them.

    It removes their nodes, their relationships and the context that only they held. With --job-file, the erasure covers
    every job of the file, and outlasts a new target and a new key. Answers that ran through them no longer hold until
    the next run.
    """
    from neo4j_anonimos.cli import erasures

    with exit_codes(as_json), progress_display() as progress:
        requests = [bool(names or names_file), bool(release_of), as_list]
        if requests.count(True) != 1 or (undo and not names):
            raise InputError(
                "Give either the names to erase, as in forget Alice or by --names-file; or --undo and names; "
                "or --list; or --release-of TYPE."
            )
        chosen = jobs_with_flags(job_file, only or (), given).chosen
        monitor = Monitor(None, progress)
        if release_of:
            outcome = erasures.remove_release(chosen, release_of, monitor)
        elif as_list:
            outcome = erasures.listing(chosen, monitor)
        elif undo:
            outcome = erasures.undo(chosen, names or [], monitor)
        else:
            outcome = erasures.erase(chosen, names or [], names_file, monitor)
    outcome.finish(as_json)


@app.command(cls=GroupedCommand, epilog=_examples("status --job-file nightly.toml --max-age 26h"))
def status(
    job_file: Annotated[Path, typer.Option("--job-file", metavar="FILE", help="The jobs to ask about.")],
    only: Only = None,
    max_age: Annotated[
        str | None,
        typer.Option(
            "--max-age", metavar="AGE", help="How long ago a run may have confirmed each: 90s, 30m, 26h or 2d."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Say what each job's destination holds, without reading the graph.

    It exits 1 if a release is missing, unfinished, damaged, or older than --max-age. A run that changed nothing
    counts as a confirmation.
    """
    with exit_codes(as_json):
        found = neo4j_anonimos.status(job_file, only=only or (), max_age=max_age)
    Outcome(found.to_json(), str(found), found.exit_code).finish(as_json)


@app.command(cls=GroupedCommand, epilog=_examples("run nightly.toml", "run nightly.toml --job trust --dry-run"))
def run(
    job_file: Annotated[Path, typer.Argument(help="A TOML file whose settings are the flags of publish.")],
    only: Only = None,
    key_file: Annotated[
        Path | None,
        typer.Option("--key-file", metavar="FILE", help="The key for all jobs, in place of the job file's."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Write no release. Estimate each job, or audit it if it asks for that.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help=OVERWRITE)] = False,
    as_json: Json = False,
) -> None:
    """Run the publish jobs of a file, with no prompts.

    A failed job does not stop the others. The exit code is that of the first failure. Jobs that share a clone and
    would clash are refused before any runs.
    """
    flags = {"key_file": key_file, "dry_run": dry_run or None, "overwrite": overwrite or None}
    perform("publish", [], flags, as_json, job_file, only)


@app.command()
def demo(in_memory: Annotated[bool, typer.Option("--in-memory", help="Do not start Neo4j.")] = False) -> None:
    """Publish Les Misérables on a throwaway Neo4j.

    It never touches your own database, whatever NEO4J_URI says.
    """
    from neo4j_anonimos.cli.demo import run_demo

    with exit_codes(as_json=False):
        run_demo(in_memory)


def main() -> None:
    # Our kernels bring their own threads. OpenBLAS's would add nothing, and it sends SIGINT if it cannot start one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    share_one_heap()
    gc.set_threshold(200_000)  # Importing Numba makes very many objects and no garbage.
    sys.setswitchinterval(2e-4)  # Or a thread that leaves a kernel waits 5 ms for one that runs Python.
    logging.getLogger("neo4j").addHandler(logging.NullHandler())  # Or Python prints its lines beside our errors.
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
