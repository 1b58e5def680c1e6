# Regenerates the studies: `snakemake --cores 8 [study] [--config scale=paper]`.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/scripts/plan.smk"
include: "workflow/rules/pipeline.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/report.smk"


# Snakemake's limit on job submissions leaves a repeating timer behind for every finished job. After
# a few hundred jobs they keep a whole processor busy, and local jobs need no such limit. Cluster
# runs keep it, and are checked before they submit anything.
onstart:
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None
        fork_local_jobs()
    else:
        check_python_for_cluster()


rule all:
    default_target: True
    input:
        rules.index.input,
        rules.index.output,
    message:
        "All studies are complete"


for study in PLAN.studies:

    rule:
        name:
            study
        input:
            lambda wildcards, study=study: PLAN.study_outputs(study),
        message:
            f"{study} is complete"
