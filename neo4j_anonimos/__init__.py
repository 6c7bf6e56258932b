"""Publish a weighted graph without publishing its weights.

The public API is `__all__`. Its modules load on first use, which keeps `--help` quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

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
from neo4j_anonimos.job.results import Advice, Erasure, Summary, Verification

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit
    from neo4j_anonimos.database.jobs import advise_database, audit_database, forget, publish, verify_database
    from neo4j_anonimos.files.jobs import advise_file, anonymize_file, audit_file, verify_file
    from neo4j_anonimos.in_memory import Anonymized, advise, anonymize, audit, verify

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
    "Layout",
    "NoSolutionError",
    "Options",
    "Output",
    "Selection",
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
    "publish",
    "verify",
    "verify_database",
    "verify_file",
]
_HOMES = {
    "auditing.findings": ("Audit",),
    "database.jobs": ("publish", "verify_database", "audit_database", "advise_database", "forget"),
    "files.jobs": ("anonymize_file", "verify_file", "audit_file", "advise_file"),
    "in_memory": ("Anonymized", "anonymize", "verify", "audit", "advise"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
