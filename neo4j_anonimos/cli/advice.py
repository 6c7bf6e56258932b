"""Putting the whole `advise` command into a refusal, ready to paste."""

import inspect
import shlex
from collections.abc import Callable, Iterator, Sequence

from neo4j_anonimos.api.job_files.settings import Given, is_given
from neo4j_anonimos.errors import ExposureError
from neo4j_anonimos.support.settings import as_flags


def with_advise_command(error: ExposureError, arguments: Sequence[str]) -> ExposureError:
    from neo4j_anonimos.pipeline.gate import ADVISE

    message = str(error).replace(ADVISE, shlex.join(["neo4j-anonimos", "advise", *arguments]))
    if "--job-file" in arguments:
        message += "\nIn the job file, write a flag as a line, such as top = 5."
    return ExposureError(message, error.summary)


def advise_arguments(advise: Callable[..., None], given: Given) -> Iterator[str]:
    """Those of the `given` flags that the command `advise` has."""
    if not (given["preserve"] or given["model"]):
        given = {**given, "preserve": ["paths"]}
    for name, parameter in inspect.signature(advise).parameters.items():
        if is_given(value := given.get(name)):
            yield from as_flags(parameter.default.param_decls[0], value)
