"""Putting the whole `advise` command into a refusal, ready to paste."""

import contextlib
import inspect
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path

from neo4j_anonimos.api.job_files.settings import Given, is_given
from neo4j_anonimos.errors import ExposureError
from neo4j_anonimos.support.settings import as_flags


def with_advise_command(error: ExposureError, arguments: list[str]) -> ExposureError:
    from neo4j_anonimos.pipeline.gate import ADVISE

    message = str(error).replace(ADVISE, shlex.join(["neo4j-anonimos", "advise", *arguments]))
    if "--job-file" in arguments:
        message += "\nIn the job file, write a flag as a line, such as top = 5."
    return ExposureError(message, error.summary)


@contextlib.contextmanager
def offering_advice(advise: Callable[..., None], given: Given, original: Path | None = None) -> Iterator[None]:
    """With those of the `given` flags that the command `advise` has."""
    try:
        yield
    except ExposureError as error:
        arguments = [str(original)] if original else []
        if not (given["preserve"] or given["model"]):
            given = {**given, "preserve": ["paths"]}
        for name, parameter in inspect.signature(advise).parameters.items():
            if is_given(value := given.get(name)):
                arguments += as_flags(parameter.default.param_decls[0], value)
        raise with_advise_command(error, arguments) from None
