"""What came of a command: its JSON, its text and its exit code."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, NoReturn

import typer

from neo4j_anonimos.cli.terminal import failure, log, say, say_json
from neo4j_anonimos.errors import AnonimosError, InputError
from neo4j_anonimos.pipeline.results import Advice, Verification
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.support.monitor import WARNING

OTHER_OPTIONS = "Check that the options are its own; `verify` says what is wrong."


class Outcome(NamedTuple):
    as_object: dict[str, Any]
    text: str
    exit_code: int
    logged: Sequence[str] = ()

    def show(self, as_json: bool) -> None:
        if self.text and not as_json:
            say(self.text)
        for line in self.logged:
            log(line)

    def finish(self, as_json: bool) -> NoReturn:
        if as_json:
            say_json(self.as_object)
        self.show(as_json)
        raise typer.Exit(self.exit_code)


def outcome_of(result: Any, max_exposure: Any = None) -> Outcome:
    """Of a verb's result, or of its error."""
    code = 0
    logged = []
    match result:
        case AnonimosError() | MemoryError():
            failed = failure(result)
            return Outcome(failed, "", failed["exit_code"])
        case Verification(verified=False):
            code = 1
        case Advice():
            code, logged = int(not result.recommended), [WARNING + each for each in result.warnings]
        case Audit(verified=False):
            advice = result.since_release["message"] if result.since_release else OTHER_OPTIONS
            code, logged = 1, [f"Error: The release fails verification. {advice}"]
        case Audit() if result.exceeds(max_exposure):
            code, logged = 1, [f"Error: {result.refusal(max_exposure)}"]
    return Outcome(result.to_json(), str(result), code, logged)


def for_names(as_object: dict[str, Any], text: str, errors: Sequence[str] = (), notes: Sequence[str] = ()) -> Outcome:
    """Of a command that answers for each name, and fails if it could not for some."""
    code = InputError.exit_code if errors else 0
    failed = {"verified": False, "error": " ".join(errors), "exit_code": code} if errors else {}
    return Outcome(as_object | failed, text, code, [*notes, *(f"Error: {error}" for error in errors)])


def listed(outcomes: Iterable[tuple[str, Outcome]], as_json: bool) -> Outcome:
    """Each is shown as it comes. The exit code is that of the first failure."""
    jobs: list[dict[str, Any]] = []
    for name, outcome in outcomes:
        outcome.show(as_json)
        jobs.append({"name": name, **outcome.as_object, "exit_code": outcome.exit_code})
    code = next((each["exit_code"] for each in jobs if each["exit_code"]), 0)
    checks = bool(code) or all("verified" in each for each in jobs)  # Advice verifies nothing.
    verified = {"verified": all(each.get("verified") for each in jobs)} if checks else {}
    return Outcome(verified | {"exit_code": code, "jobs": jobs}, "", code)
