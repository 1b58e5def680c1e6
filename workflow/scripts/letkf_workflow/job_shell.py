"""The environment of every job."""

import os
import re
import shlex
import sys
from pathlib import Path

import letkf_core
from letkf_workflow.search_path import SCRIPTS

# The library's threads are the only ones: BLAS would round differently with its thread count.
THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
# glibc would hand each cycle's arrays back to the system and fault them in again, which costs a
# tenth of a channel's run. Other C libraries ignore these.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}


def job_variables() -> dict[str, str]:
    search = [str(SCRIPTS), *filter(None, [os.environ.get("PYTHONPATH")])]
    variables = {f"{name}_NUM_THREADS": "1" for name in THREAD_LIMITS}
    variables |= {"VECLIB_MAXIMUM_THREADS": "1", "MPLBACKEND": "agg", **KEEP_MEMORY}
    return variables | {"PYTHONPATH": os.pathsep.join(search)}


def shell_prefix(python: list[str] | None) -> str:
    """`python` is the command that jobs run by that name; by default, the one on their path."""
    exports = " ".join(f"{name}={shlex.quote(value)}" for name, value in job_variables().items())
    function = f'python() ( exec {shlex.join(python)} "$@" ); ' if python else ""
    return f"set -euo pipefail; export {exports}; {function}"


def check_checkout(root: Path) -> None:
    """Checkouts that share an environment must not run each other's code unnoticed."""
    if (root / "workflow" / "scripts").resolve() != SCRIPTS:
        sys.exit(
            f"Error: the workflow in {root} would run the scripts in {SCRIPTS}. "
            "Take that folder out of PYTHONPATH."
        )
    own, used = (root / "src").resolve(), Path(letkf_core.__file__).resolve().parents[1]
    if (own / "letkf_core").is_dir() and used != own:
        print(
            f"Warning: the library comes from {used}, not from this checkout. "
            f"To use this one's, set PYTHONPATH={shlex.quote(str(own))}",
            file=sys.stderr,
        )


def check_python_for_cluster() -> None:
    """Snakemake's cluster executors put the path of Python into a shell command unquoted."""
    if found := re.search(r"""[\s'"`$&;()|<>\\]""", sys.executable):
        sys.exit(
            f"Error: Snakemake cannot start cluster jobs with {sys.executable}, because that path "
            f"contains {found[0]!r}. Clone to a path without it, and run `make setup` there."
        )
