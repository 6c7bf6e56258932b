"""Array types, and the one way that kernels are compiled."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
Function = TypeVar("Function", bound=Callable[..., Any])


def totals(groups: Ints, values: np.ndarray, count: int) -> Floats:
    """The sum of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def flagged(members: Ints, count: int) -> Flags:
    """For each of `count` things, whether it is among the members."""
    return np.bincount(members, minlength=count) > 0


def kernel(function: Function) -> Function:
    """Compile on first use. Kernels release the GIL, so plain threads use every core.

    The caller brings all arrays. A kernel then needs no reference counts, and compiles a fifth sooner.
    """
    return _compiled(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """One that makes arrays of its own."""
    return _compiled(function)


def _compiled(function: Function, **flags: Any) -> Function:
    # There is no fastmath: reordered sums would make a release depend on the processor.
    try:
        return cast(Function, numba.njit(cache=True, **FLAGS, **flags)(function))
    except RuntimeError:  # No writable cache folder, as in a read-only container.
        return cast(Function, numba.njit(**FLAGS, **flags)(function))


def subroutine(function: Function) -> Function:
    """Part of a kernel. Doing without an entry from Python makes it quicker to compile."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))


@contextlib.contextmanager
def on_first_compile(callback: Callable[[], None]) -> Iterator[None]:
    class Listener(event.Listener):
        heard = False

        def on_start(self, _: Any) -> None:
            if not self.heard:
                self.heard = True
                callback()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
