"""Publish a weighted graph without publishing its weights.

The public API is `__all__`. Its modules load on first use, which keeps `--help` quick. The jobs share these arguments:

    options    What to keep, and how. Default: all shortest routes. To verify or audit a release, what they leave unsaid
               comes from its record.
    layout     For a file or a DataFrame: its columns and dialect, where they are not evident, and the columns to copy.
    key        Any secret text. The same key gives the same release. Default: the user's lasting one.
    progress   It is called with a line of text for each stage, and for each warning before the write.

Every error derives from `AnonimosError`:

    InputError         The options or the input cannot be used, or the job would protect less than its last release.
    ExposureError      The audit's verdict is above `max_exposure`.
    VerificationError  A release cannot be compared with its original.
    DatabaseError      A server cannot be reached, or refuses the job.
    NoSolutionError    No release was found within the range, time or memory.
"""

import importlib
from typing import TYPE_CHECKING, Any

from neo4j_anonimos.api.job_files.results import JobStatus, Lookup, Run, Status
from neo4j_anonimos.ends.database.erasures.result import Erasure
from neo4j_anonimos.ends.database.settings import Output, Selection
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.errors import (
    AnonimosError,
    DatabaseError,
    ExposureError,
    InputError,
    NoSolutionError,
    VerificationError,
)
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Advice, Summary, Verification
from neo4j_anonimos.privacy.auditing.findings import Audit

if TYPE_CHECKING:
    from neo4j_anonimos.api.database import advise_database, audit_database, publish, verify_database
    from neo4j_anonimos.api.files import advise_file, anonymize_file, audit_file, verify_file
    from neo4j_anonimos.api.in_memory import Anonymized, advise, anonymize, audit, verify
    from neo4j_anonimos.api.job_files.forgetting import forget
    from neo4j_anonimos.api.job_files.health import status
    from neo4j_anonimos.api.job_files.lookup import lookup
    from neo4j_anonimos.api.job_files.running import run

__version__ = "0.5.0"
__all__ = [
    "Advice",
    "AnonimosError",
    "Anonymized",
    "Audit",
    "DatabaseError",
    "Erasure",
    "ExposureError",
    "InputError",
    "JobStatus",
    "Layout",
    "Lookup",
    "NoSolutionError",
    "Options",
    "Output",
    "Run",
    "Selection",
    "Status",
    "Summary",
    "Verification",
    "VerificationError",
    "advise",
    "advise_database",
    "advise_file",
    "anonymize",
    "anonymize_file",
    "audit",
    "audit_database",
    "audit_file",
    "forget",
    "lookup",
    "publish",
    "run",
    "status",
    "verify",
    "verify_database",
    "verify_file",
]
_HOMES = {
    "api.job_files.forgetting": ("forget",),
    "api.job_files.health": ("status",),
    "api.job_files.lookup": ("lookup",),
    "api.job_files.running": ("run",),
    "api.database": ("publish", "verify_database", "audit_database", "advise_database"),
    "api.files": ("anonymize_file", "verify_file", "audit_file", "advise_file"),
    "api.in_memory": ("Anonymized", "anonymize", "verify", "audit", "advise"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
