"""Numba compilation, with a cache on disk that can never supply the wrong machine code."""

import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, ccallback, serialize, sigutils

from letkf_core.progress import advance

Function = TypeVar("Function", bound=Callable[..., Any])

STEP = "Compiling for this processor; later runs reuse the result"

# Settings from the environment that change the machine code.
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def compiled(*calls_into: ModuleType, **options: Any) -> Callable[[Function], Function]:
    """Compile a function, without the GIL, and cache the machine code on disk.

    Name the other modules whose compiled functions or constants it uses, so that an edit to one
    of them compiles it anew.
    """
    # A callee that is not inlined exists twice, on its own and optimized again in its caller.
    # The two can round differently, and which of them runs depends on what the cache held.
    settings = {"nogil": True, "error_model": "numpy", "forceinline": True, **options}

    def decorate(function: Function) -> Any:
        files = [__file__, inspect.getfile(function), *map(inspect.getfile, calls_into)]
        sources = _digest(*(Path(file).read_bytes() for file in files))
        dispatcher: Any = numba.njit(**settings)(function)
        dispatcher._cache = _Cache(function, sources, settings)
        return dispatcher

    return decorate


def c_function(function: Any, signature: str) -> Any:
    """A `compiled` function as Numba's `cfunc` would make it, but with the cache of this module."""
    options = {"error_model": "numpy"}
    result: Any = ccallback.CFunc(
        function.py_func, sigutils.normalize_signature(signature), locals={}, options=options
    )
    result._cache = _Cache(function.py_func, function._cache.sources, options)
    result.compile()
    return result


class _Cache(caching.NullCache):
    """One file for each signature and processor, which proves what it was compiled from.

    Numba's own cache has an index that points at numbered files. After a failed write, or when
    two processes write at once, the index can point at old code or at another processor's.
    """

    def __init__(self, function: Any, sources: bytes, options: Mapping[str, Any]) -> None:
        self.sources, self._function = sources, function
        self._options = {n: sorted(v) if isinstance(v, set) else v for n, v in options.items()}
        self._numba: Any = None
        with suppress(RuntimeError):  # Nowhere to write, as in a read-only container.
            self._numba = caching.CompileResultCacheImpl(function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if self._numba:
            with suppress(OSError):
                path = self._path(sig, target_context.codegen())
                stored = path.read_bytes()
                proof, code = stored[:32], stored[32:]
                if proof == self._proof(path, code):
                    return self._numba.rebuild(target_context, pickle.loads(code))
        advance(STEP, 0, 1)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not (self._numba and self._numba.check_cachable(cres)):
            return
        path, code = self._path(sig, cres.codegen), serialize.dumps(self._numba.reduce(cres))
        unfinished = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
        with suppress(OSError):  # A full disk only costs the next run a compilation.
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                unfinished.write_bytes(self._proof(path, code) + code)
                unfinished.replace(path)
            finally:
                unfinished.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Named by all but the source, so that an edit replaces the file and nothing else does."""
        variant = (
            signature,
            [serialize.dumps(cell.cell_contents) for cell in self._function.__closure__ or ()],
            self._options,
            codegen.magic_tuple(),  # The processor and its features.
            (sys.version_info[:2], numba.__version__, np.__version__),
            [getattr(numba.config, name, None) for name in _SETTINGS],
        )
        name = f"{self._numba.filename_base}.{_digest(repr(variant).encode()).hex()[:24]}.nbc"
        return Path(self._numba.locator.get_cache_path(), name)

    def _proof(self, path: Path, code: bytes) -> bytes:
        return _digest(self.sources, path.name.encode(), code)


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()
