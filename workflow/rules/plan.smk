# Validates all settings before any job starts, and sets up the shell that jobs run in.

import sys
from pathlib import Path

sys.path.insert(0, str(Path(workflow.basedir, "workflow", "scripts")))

from job_shell import check_python_for_cluster, shell_prefix
from planning import load_plan

PLAN = load_plan(Path(workflow.basedir), config)
RESULTS = PLAN.results
DEPLOYED = bool(workflow.deployment_settings.deployment_method)
# Snakemake cannot build environment.yml itself, as it names files beside it. So `--sdm conda`
# uses the environment that `conda env create` made; otherwise the file is only put on record.
ENVIRONMENT = "letkf-core" if DEPLOYED else Path(workflow.basedir, "environment.yml")
FIRST = 1_000_000  # A priority: figures appear as soon as their stores are there.

shell.prefix(shell_prefix(own_python=not DEPLOYED))


wildcard_constraints:
    study=r"[\w-]+",
    name=r"[\w-]+",
