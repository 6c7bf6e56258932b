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

import lazy_loader

__version__ = "0.5.0"
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
