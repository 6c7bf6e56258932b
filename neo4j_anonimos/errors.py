"""Every failure that a user can cause or mend. No message holds a secret weight, key or password."""

from typing import Any


class AnonimosError(Exception):
    """The root of our errors. The message names the cause and the remedy."""

    exit_code = 2


class VerificationError(AnonimosError):
    """A kept answer is wrong on the release, or the release is unfinished."""

    exit_code = 1


class ReportedError(AnonimosError):
    """One that comes with figures."""

    def __init__(self, message: str, summary: dict[str, Any]):
        super().__init__(message)
        self.summary = summary
        """What the command's JSON would hold."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.summary)


class MismatchError(ReportedError, VerificationError):
    """A release and its source have other relationships. Its `summary` says which of the two has changed."""


class ExposureError(ReportedError):
    """The audit found more exposure than `max_exposure` allows. Its `summary` is the job's, with the audit."""

    exit_code = 1


class InputError(AnonimosError):
    """Bad usage or bad input."""

    exit_code = 2


class DatabaseError(AnonimosError):
    """The server is unreachable or refuses us, or another run is writing."""

    exit_code = 3


class Overtaken(DatabaseError):
    """Something that the job was judged by has changed since, so it must start again."""


class NoSolutionError(AnonimosError):
    """No release was found within the given range, time or memory."""

    exit_code = 4


class LimitError(NoSolutionError):
    """Time or memory ran out, or would."""
