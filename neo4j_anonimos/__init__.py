"""Publish a weighted graph without publishing its weights.

The public API is `__all__`. Its modules load on first use, which keeps `--help` quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import (
    AnonimosError,
    DatabaseError,
    ExposureError,
    InputError,
    NoSolutionError,
    VerificationError,
)
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Advice, Erasure, JobStatus, Lookup, Run, Status, Summary, Verification

if TYPE_CHECKING:
    from neo4j_anonimos.database.jobs import advise_database, audit_database, publish, verify_database
    from neo4j_anonimos.files.jobs import advise_file, anonymize_file, audit_file, verify_file
    from neo4j_anonimos.in_memory.jobs import Anonymized, advise, anonymize, audit, verify
    from neo4j_anonimos.job_files.forgetting import forget
    from neo4j_anonimos.job_files.health import status
    from neo4j_anonimos.job_files.lookup import lookup
    from neo4j_anonimos.job_files.running import run

__version__ = "0.4.0"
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
    "job_files.forgetting": ("forget",),
    "job_files.health": ("status",),
    "job_files.lookup": ("lookup",),
    "job_files.running": ("run",),
    "database.jobs": ("publish", "verify_database", "audit_database", "advise_database"),
    "files.jobs": ("anonymize_file", "verify_file", "audit_file", "advise_file"),
    "in_memory.jobs": ("Anonymized", "anonymize", "verify", "audit", "advise"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
