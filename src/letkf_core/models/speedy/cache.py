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
import subprocess
import sys
import tempfile
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite.binding import get_host_cpu_features

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.models.speedy.columns.running import ColumnCode

# SPEEDY is built for single precision and one thread, whatever the program around it has chosen.
_COMPILER = {
    "JAX_ENABLE_X64": "0",
    "JAX_NUM_CPU_DEVICES": "1",
    "PJRT_NPROC": "1",
    "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # A GPU is shared with the calling process.
}
# Asked of JAX, because a program can set them without the environment.
_OPTIONS_THAT_CHANGE_CODE = (
    "jax_default_matmul_precision",
    "jax_disable_most_optimizations",
    "jax_exec_time_optimization_effort",
    "jax_optimization_level",
)
_SOURCES = {
    "whole": ("from_jcm.py", "calls.py", "fields.py"),
    "physics": ("from_jcm.py", "physics.py", "columns/*.py"),
}


class Compiled(NamedTuple):
    """The state of rest, and functions of one member."""

    rest: Array
    advance: Any
    read: Any
    update: Any


class CompiledPhysics(NamedTuple):
    """jcm without its dynamics, and what ours need instead. `physics.py` has the functions."""

    rest: Array
    planet: Any
    surface_temperature: Array
    shared: Any
    with_sun: ColumnCode
    without_sun: ColumnCode
    diagnosed: ColumnCode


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
    rest, functions = _load("whole", truncation, time_step_minutes, step_hours)
    return Compiled(rest, **functions)


@functools.cache
def load_physics(truncation: int) -> CompiledPhysics:
    data, functions = _load("physics", truncation)
    return CompiledPhysics(**data, **functions)


def is_compiled(part: str, *numbers: int) -> bool:
    _start_jax()
    return _cache_file(part, *numbers).exists()


def _start_jax() -> None:
    jcm_folder()
    # XLA sizes its thread pool from this when it starts. The arrays are too small to share out.
    os.environ.setdefault("PJRT_NPROC", "1")
    os.environ.setdefault("JAX_PLATFORMS", "cpu")


def _load(part: str, *numbers: int) -> tuple[Any, dict[str, Any]]:
    """The "whole" model or its "physics" from the cache, which is filled first if need be."""
    _start_jax()
    import jax
    from jax.experimental.serialize_executable import deserialize_and_load

    if part == "whole":
        from letkf_core.models.speedy import calls

        calls.register()
    path = _cache_file(part, *numbers)
    try:
        data, packed = pickle.loads(path.read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError):
        pickled = _compile_afresh(part, *numbers)
        data, packed = pickle.loads(pickled)
        with contextlib.suppress(OSError):  # Without a cache, each job compiles for itself.
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            draft.write_bytes(pickled)
            draft.replace(path)
    device = jax.local_devices()[:1]
    functions = {
        name: deserialize_and_load(code, takes, returns, execution_devices=device)
        for name, (code, takes, returns) in packed.items()
    }
    return data, functions


def _compile_afresh(*settings: str | int) -> bytes:
    """In a new process, because how this one has set up JAX would change the code's rounding."""
    import jax

    options = _options() | {"jax_platforms": jax.config.values["jax_platforms"]}
    variables = {name.upper(): str(value) for name, value in options.items() if value is not None}
    variables |= _COMPILER | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "speedy.pickle")
        code = f"import sys, {__name__} as cache; cache._compile(*sys.argv[1:])"
        command = [sys.executable, "-P", "-c", code, str(file), *map(str, settings)]
        subprocess.run(command, env=os.environ | variables, check=True)
        return file.read_bytes()


def _compile(file: str, part: str, *numbers: str) -> None:
    from jax.experimental.serialize_executable import serialize

    build: Any
    if part == "physics":
        from letkf_core.models.speedy.physics import compile_physics as build
    else:
        from letkf_core.models.speedy.from_jcm import compile_speedy as build

    data, functions = build(*map(int, numbers))
    packed = {name: serialize(function) for name, function in functions.items()}
    Path(file).write_bytes(pickle.dumps((data, packed)))


def _options() -> dict[str, Any]:
    import jax

    return {name: jax.config.values.get(name) for name in _OPTIONS_THAT_CHANGE_CODE}


def _cache_file(part: str, *numbers: int) -> Path:
    """A name that changes with everything that the machine code depends on."""
    import jax

    here = Path(__file__).parent
    origin = (
        (part, *numbers),
        [file.read_bytes() for name in _SOURCES[part] for file in sorted(here.glob(name))],
        [version(package) for package in ("jcm", "dinosaur", "jax", "jaxlib", "numpy", "llvmlite")],
        get_host_cpu_features().flatten(),
        os.environ.get("XLA_FLAGS"),
        jax.local_devices()[0].device_kind,
        _options() | _COMPILER,
    )
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "letkf_core"
    return folder / f"speedy-{hashlib.sha256(repr(origin).encode()).hexdigest()[:16]}.pickle"
