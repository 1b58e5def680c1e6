# Figures, tables and claims. Each study lists its own in its YAML, so these rules serve all.


rule figure:
    input:
        lambda wildcards: PLAN.script_inputs(wildcards.study, "figures", wildcards.name),
    output:
        png=report(
            RESULTS / "{study}" / "figures" / "{name}.png",
            caption="../report/caption.rst",
            category="{study}",
            labels={"name": "{name}"},
        ),
        pdf=RESULTS / "{study}" / "figures" / "{name}.pdf",
        table=RESULTS / "{study}" / "tables" / "{name}.csv",
    log:
        RESULTS / "logs" / "{study}" / "{name}.log",
    wildcard_constraints:
        name=PLAN.name_pattern("figures"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        processors=1,
        mem_mb=lambda wildcards, attempt: attempt * PLAN.script_resources(wildcards.study).mem_mb,
        runtime=lambda wildcards, attempt: attempt * PLAN.script_resources(wildcards.study).runtime,
    params:
        task=lambda wildcards: in_file(PLAN.script_task(wildcards.study, "figures", wildcards.name)),
        caption=lambda wildcards: PLAN.caption(wildcards.study, "figures", wildcards.name),
    message:
        "{wildcards.study}: drawing {output.png}"
    shell:
        "python -m draw_figure {params.task:q} {output:q} >{log:q} 2>&1"


rule table:
    input:
        lambda wildcards: PLAN.script_inputs(wildcards.study, "tables", wildcards.name),
    output:
        report(
            RESULTS / "{study}" / "tables" / "{name}.csv",
            caption="../report/caption.rst",
            category="{study}",
            labels={"name": "{name}"},
        ),
    log:
        RESULTS / "logs" / "{study}" / "{name}.log",
    wildcard_constraints:
        name=PLAN.name_pattern("tables"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        processors=1,
        mem_mb=lambda wildcards, attempt: attempt * PLAN.script_resources(wildcards.study).mem_mb,
        runtime=lambda wildcards, attempt: attempt * PLAN.script_resources(wildcards.study).runtime,
    params:
        task=lambda wildcards: in_file(PLAN.script_task(wildcards.study, "tables", wildcards.name)),
        caption=lambda wildcards: PLAN.caption(wildcards.study, "tables", wildcards.name),
    message:
        "{wildcards.study}: writing {output}"
    shell:
        "python -m build_table {params.task:q} {output:q} >{log:q} 2>&1"


rule claims:
    input:
        lambda wildcards: PLAN.script_inputs(wildcards.study, "claims"),
    output:
        report(
            RESULTS / "{study}" / "claims.csv",
            caption="../report/claims.rst",
            category="{study}",
            labels={"name": "claims"},
        ),
    log:
        RESULTS / "logs" / "{study}" / "claims.csv.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        processors=1,
        mem_mb=lambda wildcards, attempt: attempt * PLAN.script_resources(wildcards.study).mem_mb,
        runtime=lambda wildcards, attempt: attempt * PLAN.script_resources(wildcards.study).runtime,
    params:
        task=lambda wildcards: in_file(PLAN.script_task(wildcards.study, "claims")),
    message:
        "{wildcards.study}: judging the claims"
    shell:
        "python -m judge_claims {params.task:q} {output:q} >{log:q} 2>&1"
