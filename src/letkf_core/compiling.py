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
    source = b"".join(Path(str(module.__file__)).read_bytes() for module in calls_into)
    suffix = "_" + hashlib.sha256(source).hexdigest()[:8] if calls_into else ""

    def decorate(function: Function) -> Any:
        function.__qualname__ += suffix
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # Nowhere to write a cache, as in a read-only container.
            return numba.njit(**settings)(function)

    return decorate
