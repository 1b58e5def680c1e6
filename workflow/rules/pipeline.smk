# Nature run → observations → assimilation → products such as forecasts: one rule for each kind.
#
# A job's task holds its own settings and a fingerprint of its own code, so a change reruns only what
# it affects.

for rule_name, kind in PLAN.store_rules.items():

    rule:
        name:
            rule_name
        input:
            lambda wildcards, kind=kind: PLAN.store_inputs(kind, wildcards.name),
        output:
            directory(RESULTS / "stores" / kind / "{name}.zarr"),
        log:
            RESULTS / "logs" / kind / "{name}.log",
        priority: lambda wildcards, kind=kind: PLAN.priority(kind, wildcards.name)
        conda:
            ENVIRONMENT
        threads: lambda wildcards, kind=kind: PLAN.resources(kind, wildcards.name).threads
        resources:
            processors=lambda wildcards, threads: threads,
            mem_mb=lambda wildcards, attempt, kind=kind: (
                attempt * PLAN.resources(kind, wildcards.name).mem_mb
            ),
            runtime=lambda wildcards, attempt, kind=kind: (
                attempt * PLAN.resources(kind, wildcards.name).runtime
            ),
            label=lambda wildcards, kind=kind: PLAN.label(kind, wildcards.name),
            checkpoint_seconds=PLAN.config.checkpoint_seconds,
        params:
            task=lambda wildcards, kind=kind: in_file(PLAN.store_task(kind, wildcards.name)),
        message:
            "{resources.label} (log: {log})"
        shell:
            "NUMBA_NUM_THREADS={threads} python -m make_store {params.task:q} "
            "{output:q} {threads} {resources.checkpoint_seconds} >{log:q} 2>&1"
