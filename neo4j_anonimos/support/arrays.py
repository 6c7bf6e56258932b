"""Array types, and the one way that kernels are compiled.

Kernels on the usual path allocate nothing, which shortens their compiling. On a large graph they mostly wait for
memory, so they `prefetch` what a later turn will read.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic, register_jitable
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

CACHE_LINE = 64  # Bytes.
DOUBLES_PER_LINE = CACHE_LINE // 8
AHEAD = 16  # How many items before its turn an item is fetched.

FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
Function = TypeVar("Function", bound=Callable[..., Any])


def totals(groups: Ints, values: np.ndarray, count: int) -> Floats:
    """The sum of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def flagged(members: Ints, count: int) -> Flags:
    """For each of `count` things, whether it is among the members."""
    flags = np.zeros(count, np.bool_)
    flags[members] = True
    return flags


def aligned_rows(height: int, width: int, value: float, kind: DTypeLike = np.float64) -> np.ndarray:
    """A table that starts on a cache line, so that a row takes no more lines than it must."""
    room = np.full(height * width + CACHE_LINE, value, kind)
    first = -room.ctypes.data % CACHE_LINE // room.itemsize
    return room[first : first + height * width].reshape(height, width)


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


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """In a kernel: start to fetch that item of a contiguous array, counted flat. Any index is harmless.

    On a large graph most time goes into waiting for memory, and this lets the waits overlap.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.gep(data, [context.cast(builder, arguments[1], index, types.intp)])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        instruction = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, into_every_cache, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(instruction, [builder.bitcast(address, cgutils.voidptr_t), for_reading, into_every_cache, as_data])

    return types.void(array, index), generate


prefetch = cast(Callable[[np.ndarray, Any], None], intrinsic(_prefetch))


def _lowest_bit(_: Any, bits: Any) -> Any:
    """In a kernel: the place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return bits(bits), generate


lowest_bit = cast(Callable[[Any], int], intrinsic(_lowest_bit))


@subroutine
def prefetch_row(table: Floats, row: Any) -> None:
    width = table.shape[1]
    for column in range(0, width, DOUBLES_PER_LINE):
        prefetch(table, row * width + column)


@subroutine
def upcoming(items: Ints, place: Any) -> Any:
    """The item to fetch for, while the one at `place` has its turn."""
    later: Any = min(np.int64(place) + AHEAD, len(items) - 1)
    return items[np.uint64(later)]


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


def pair_codes(firsts: Ints, seconds: Ints) -> Ints:
    """One number for each pair of numbers below 2³¹, so that pairs can be sorted and compared."""
    return firsts.astype(np.int64) << 32 | seconds
