"""Numba compilation with a cache that notices edits to the functions it calls."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(*calls_into: ModuleType, **options: Any) -> Callable[[Function], Function]:
    """Compile a function, without the GIL, and cache the machine code on disk.

    Numba checks only the function's own file before it trusts its cache. Name the other modules
    whose compiled functions it calls: a digest of their source becomes part of the cache's name.
    """
    files = [__file__, *(str(module.__file__) for module in calls_into)]
    suffix = "_" + hashlib.sha256(b"".join(Path(f).read_bytes() for f in files)).hexdigest()[:8]

    def decorate(function: Function) -> Any:
        function.__qualname__ += suffix
        # A callee that is not inlined exists twice, on its own and optimized again in its caller.
        # The two can round differently, and which of them runs depends on what the cache held.
        settings = {"nogil": True, "error_model": "numpy", "forceinline": True, **options}
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # Nowhere to write a cache, as in a read-only container.
            return numba.njit(**settings)(function)

    return decorate
