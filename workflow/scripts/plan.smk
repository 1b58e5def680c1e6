# Validates all settings before any job starts, and sets up the shell that jobs run in.
#
# Snakemake imports from the folder of an included file. This one lies among the scripts so that a
# checkout uses its own, whichever are installed.

import gc
import sys
from pathlib import Path

gc.set_threshold(50_000)  # Importing and planning make many objects and little garbage.

from letkf_workflow.forking.start import start_server
from letkf_workflow.job_shell import (
    check_checkout,
    check_python_for_cluster,
    job_variables,
    shell_prefix,
)
from letkf_workflow.planning import load_plan
from letkf_workflow.task_files import task_file

check_checkout(Path(workflow.basedir))
PLAN = load_plan(Path(workflow.basedir), config)
RESULTS = PLAN.results
DEPLOYED = bool(workflow.deployment_settings.deployment_method)
# Snakemake cannot build environment.yml itself, as it names files beside it. So `--sdm conda`
# uses the environment that `conda env create` made; otherwise the file is only put on record.
ENVIRONMENT = "letkf-core" if DEPLOYED else Path(workflow.basedir, "environment.yml")
FIRST = 1_000_000  # A priority: figures appear as soon as their stores are there.

# Jobs use the Python that runs Snakemake, even if its environment is not activated.
shell.prefix(shell_prefix(None if DEPLOYED else [sys.executable]))


def fork_local_jobs():
    global SERVER  # It would end with the last reference to it.
    if not DEPLOYED and (SERVER := start_server(job_variables())):
        shell.prefix(shell_prefix(SERVER.python))


def in_file(task):
    return task_file(task, write=not workflow.dryrun)


wildcard_constraints:
    study=r"[\w-]+",
    name=r"[\w-]+",
