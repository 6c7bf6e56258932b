"""The half of a property that verifies its answer on a release."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput


@dataclass(frozen=True)
class Checker:
    """Each property's `check` module has one, as CHECKER. It gets the plain `Property`, and so only the options."""

    check: Callable[[Property, VerificationInput], Iterator[Outcome]]
    shortfall: Callable[[Property, VerificationInput], dict[str, float]] | None = None
    """How far off the wrong answers are, for the price of stand-ins."""
