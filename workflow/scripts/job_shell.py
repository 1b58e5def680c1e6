"""The environment of every job."""

import os
import re
import shlex
import sys
from pathlib import Path

# The library's threads are the only ones: BLAS would round differently with its thread count.
THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def shell_prefix(own_python: bool) -> str:
    """With `own_python`, jobs use the Python that runs Snakemake, even if it is not activated."""
    search = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    variables = {f"{name}_NUM_THREADS": "1" for name in THREAD_LIMITS}
    variables |= {"VECLIB_MAXIMUM_THREADS": "1", "MPLBACKEND": "agg"}
    variables["PYTHONPATH"] = os.pathsep.join(search)
    exports = " ".join(f"{name}={shlex.quote(value)}" for name, value in variables.items())
    python = f'python() ( exec {shlex.quote(sys.executable)} "$@" ); ' if own_python else ""
    return f"set -euo pipefail; export {exports}; {python}"


def check_python_for_cluster() -> None:
    """Snakemake's cluster executors put the path of Python into a shell command unquoted."""
    if found := re.search(r"""[\s'"`$&;()|<>\\]""", sys.executable):
        sys.exit(
            f"Error: Snakemake cannot start cluster jobs with {sys.executable}, because that path "
            f"contains {found[0]!r}. Clone to a path without it, and run `make setup` there."
        )
