"""A coarsened value must be coarser."""

from neo4j_anonimos.errors import InputError

FEWEST_INPUTS = 8  # Fewer may all fall in different bands.


def check_coarser(name: str, inputs: int, results: int, hint: str = "") -> None:
    """From the numbers of different values that an expression read, and that it made of them."""
    if inputs >= FEWEST_INPUTS and results >= inputs:
        raise InputError(
            f"--coarsen {name} merges no two values, so it would publish them as exactly as they are. Make it "
            f"coarser, or copy the value itself.{hint}"
        )
