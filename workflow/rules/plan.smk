# Validates all settings before any job starts, and sets up the shell that jobs run in.

import sys
from pathlib import Path

sys.path.insert(0, str(Path(workflow.basedir, "workflow", "scripts")))

from job_shell import shell_prefix
from planning import load_plan

PLAN = load_plan(Path(workflow.basedir), config)
RESULTS = PLAN.results
ENVIRONMENT = "letkf-core"  # Made from environment.yml; used only with `--sdm conda`.
FIRST = 1_000_000  # A priority: figures appear as soon as their stores are there.

shell.prefix(shell_prefix(own_python=not workflow.deployment_settings.deployment_method))


wildcard_constraints:
    study=r"[\w-]+",
    name=r"[\w-]+",
