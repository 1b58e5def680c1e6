"""The processor's vectors of doubles, as values in compiled code.

Numba leaves vectors to LLVM's guesses, which rarely fill the widest registers. Here a value is
`LANES` doubles in LLVM's portable vector type, with `+`, `-`, `*` and `/` lane by lane. Nothing is
reordered or fused unless `fma` says so, and lanes never mix, so a lane's bits are its own affair.

`load(a, i, j)` reads the `LANES` numbers that follow `a[i, j]` in memory, or all of `a[i, j, :]`.
With `four(i)` for an index it reads a bundle of four vectors, from `i` on, which then acts as one
value. That gives the processor independent work. No index is checked or may be negative.
"""

import ctypes
import gc
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.simd import arithmetic, memory, values
from letkf_core.simd.arithmetic import (
    add_products,
    at_most,
    copysign,
    fma,
    fnma,
    if_above,
    larger,
    magnitude,
    power_of_two,
    rint,
    sqrt,
    vector,
)
from letkf_core.simd.memory import load, repeat, store
from letkf_core.simd.values import LANES, eight, four, two, zeros

__all__ = [
    "LANES",
    "add_products",
    "aligned",
    "at_most",
    "copysign",
    "eight",
    "fma",
    "fnma",
    "four",
    "if_above",
    "kernel",
    "larger",
    "load",
    "magnitude",
    "padded",
    "power_of_two",
    "repeat",
    "rint",
    "sqrt",
    "store",
    "two",
    "vector",
    "zeros",
]


def kernel(*calls_into: Any, inner: bool = False, short: bool = False) -> Any:
    """`compiled` for a function that makes no arrays, which is much quicker to compile.

    Only compiled code may call an `inner` one. A `short` one is not compiled on its own at all,
    but copied into its callers.
    """
    options = {
        "_nrt": False,
        "no_rewrites": True,
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": inner,
        "inline": "always" if short else "never",
    }
    modules = arithmetic, memory, values, *calls_into

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher: Any = compiled(*modules, **options)(function)
        dispatcher.compile = _without_collector(dispatcher.compile)
        return dispatcher

    return decorate


def _without_collector(step: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The compiler makes so many objects that looking for garbage takes a tenth of its time."""

    def paused(signature: Any) -> Any:
        if not gc.isenabled():
            return step(signature)
        gc.disable()
        try:
            return step(signature)
        finally:
            gc.enable()

    return paused


def padded(size: int, step: int) -> int:
    return -(-size // step) * step


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.empty(size + 7)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(room.data)) % 64 // 8
    return room[first : first + size].reshape(shape)
