"""DAPPER 1.7.1 in a subprocess, because importing it changes the threading of BLAS."""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np


def dapper_python() -> Path | None:
    """The environment of `make setup-dapper`, or this one if it has the `compare` extra."""
    own = Path(__file__).parents[1] / ".venv-dapper" / "bin" / "python"
    if own.exists():
        return own
    return Path(sys.executable) if importlib.util.find_spec("dapper") else None


def run_dapper(task: str, **arrays: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        given, result = Path(folder, "given.npz"), Path(folder, "result.npz")
        np.savez(given, **arrays)
        worker = Path(__file__).with_name("dapper_worker.py")
        finished = subprocess.run(
            [str(dapper_python()), worker, task, given, result],
            env=os.environ | {"HOME": folder, "MPLBACKEND": "agg"},  # It makes folders in HOME.
            cwd=folder,
            capture_output=True,
            text=True,
        )
        if finished.returncode:
            raise RuntimeError(f"DAPPER failed:\n{finished.stderr}")
        with np.load(result) as stored:
            return dict(stored)
