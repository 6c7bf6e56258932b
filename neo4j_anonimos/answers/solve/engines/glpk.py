"""Finding a GLPK that runs. It has no wheel for Windows, and may fail to load its library elsewhere."""

import contextlib
import functools
import importlib.util
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

LIBRARY_PATHS = ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")


@functools.cache
def find_glpsol() -> Path | None:
    for program in [Path(each) for each in (_bundled(), shutil.which("glpsol")) if each]:
        with library_path(program), contextlib.suppress(OSError, subprocess.SubprocessError):
            subprocess.run([program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, check=True)
            return program
    return None


def _bundled() -> Path | None:
    """The wheel's own program. Its wrapper script would outlive a stopped job, and is slow to start."""
    spec = importlib.util.find_spec("cmeel")
    return Path(spec.origin).parents[1] / "cmeel.prefix/bin/glpsol" if spec and spec.origin else None


@contextlib.contextmanager
def library_path(program: Path | None) -> Iterator[None]:
    """Let the bundled program find its library."""
    before = {}
    if program and program == _bundled():
        before = {name: os.environ.get(name) for name in LIBRARY_PATHS}
        for name, paths in before.items():
            os.environ[name] = os.pathsep.join(filter(None, [str(program.parents[1] / "lib"), paths]))
    try:
        yield
    finally:
        for name, paths in before.items():
            os.environ.pop(name, None)
            if paths is not None:
                os.environ[name] = paths
