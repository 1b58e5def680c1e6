"""SPEEDY's compiled functions, built once per machine and shared between jobs.

JAX's own cache saves the compilation, but every job would still import jcm, build the model and
trace it. Keeping the executables saves that too, and gives all jobs the very same machine code.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite.binding import get_host_cpu_features

from letkf_core.arrays import Array
from letkf_core.errors import InputError


class Compiled(NamedTuple):
    """The state of rest, and functions of one member."""

    rest: Array
    advance: Any
    read: Any
    update: Any


def jcm_folder() -> Path:
    """Where jcm is installed, found without importing it."""
    found = importlib.util.find_spec("jcm")
    if found is None or found.origin is None:
        raise InputError(
            "SPEEDY needs the package jcm, which is not installed. Run `make setup`, or "
            "`pip install '.[speedy]'` in the project's folder."
        )
    return Path(found.origin).parent


@functools.cache
def load(truncation: int, time_step_minutes: int, step_hours: int) -> Compiled:
    """The functions from the cache, which is filled first if need be."""
    jcm_folder()
    # XLA sizes its thread pool from this when it starts. The arrays are too small to share out.
    os.environ.setdefault("PJRT_NPROC", "1")
    os.environ.setdefault("JAX_PLATFORMS", "cpu")
    from jax.experimental.serialize_executable import deserialize_and_load, serialize

    from letkf_core.models.speedy import calls

    calls.register()
    path = _cache_file(truncation, time_step_minutes, step_hours)
    try:
        rest, packed = pickle.loads(path.read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError):
        from letkf_core.models.speedy.from_jcm import compile_speedy

        rest, functions = compile_speedy(truncation, time_step_minutes, step_hours)
        packed = {name: serialize(function) for name, function in functions.items()}
        with contextlib.suppress(OSError):  # Without a cache, each job compiles for itself.
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            draft.write_bytes(pickle.dumps((rest, packed)))
            draft.replace(path)
    return Compiled(rest, **{name: deserialize_and_load(*parts) for name, parts in packed.items()})


def _cache_file(*settings: int) -> Path:
    """A name that changes with everything that the machine code depends on."""
    origin = (
        settings,
        [Path(__file__).with_name(f"{part}.py").read_bytes() for part in ("from_jcm", "calls")],
        [version(package) for package in ("jcm", "dinosaur", "jax", "jaxlib", "numpy")],
        get_host_cpu_features().flatten(),
        [os.environ.get(name) for name in ("XLA_FLAGS", "JAX_PLATFORMS", "JAX_ENABLE_X64")],
    )
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "letkf_core"
    return folder / f"speedy-{hashlib.sha256(repr(origin).encode()).hexdigest()[:16]}.pickle"
