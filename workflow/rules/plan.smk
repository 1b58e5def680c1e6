# Validates all settings, before any job starts.

import sys
from pathlib import Path

SCRIPTS = Path(workflow.basedir) / "workflow" / "scripts"
sys.path.insert(0, str(SCRIPTS))

from planning import load_plan

PLAN = load_plan(Path(workflow.basedir), config)
RESULTS = PLAN.results
PYTHON = sys.executable

# The library's threads are the only ones: BLAS would round differently with its thread count.
shell.prefix(
    "set -euo pipefail; export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
    "VECLIB_MAXIMUM_THREADS=1 MPLBACKEND=agg; "
)


wildcard_constraints:
    study=r"[\w-]+",
    name=r"[\w-]+",
