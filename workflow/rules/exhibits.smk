# Figures, tables and claims. Each study lists its own in its YAML, so these rules serve all.

# Ahead of every store, so that a figure appears as soon as its stores are there.
FIRST = 1_000_000


localrules:
    join_claims,
    link_stores,


rule figure:
    input:
        lambda wildcards: PLAN.script_inputs(wildcards.study, "figures", wildcards.name),
    output:
        png=RESULTS / "{study}" / "figures" / "{name}.png",
        pdf=RESULTS / "{study}" / "figures" / "{name}.pdf",
        table=RESULTS / "{study}" / "tables" / "{name}.csv",
    log:
        RESULTS / "logs" / "{study}" / "{name}.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        task=lambda wildcards: PLAN.script_task(wildcards.study, "figures", wildcards.name),
    shell:
        "python -m draw_figure {params.task:q} {output:q} >{log:q} 2>&1"


rule table:
    input:
        lambda wildcards: PLAN.script_inputs(wildcards.study, "tables", wildcards.name),
    output:
        RESULTS / "{study}" / "tables" / "{name}.csv",
    log:
        RESULTS / "logs" / "{study}" / "{name}.log",
    wildcard_constraints:
        name=PLAN.table_names,
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        task=lambda wildcards: PLAN.script_task(wildcards.study, "tables", wildcards.name),
    shell:
        "python -m build_table {params.task:q} {output:q} >{log:q} 2>&1"


ruleorder: table > figure


rule claims:
    input:
        lambda wildcards: PLAN.script_inputs(wildcards.study, "claims"),
    output:
        RESULTS / "{study}" / "claims.csv",
    log:
        RESULTS / "logs" / "{study}" / "claims.csv.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        task=lambda wildcards: PLAN.script_task(wildcards.study, "claims"),
    shell:
        "python -m judge_claims {params.task:q} {output:q} >{log:q} 2>&1"


rule join_claims:
    input:
        [RESULTS / study / "claims.csv" for study in PLAN.runnable],
    output:
        RESULTS / "claims.csv",
    log:
        RESULTS / "logs" / "join_claims.log",
    conda:
        ENVIRONMENT
    shell:
        "python -m join_claims {output:q} {input:q} >{log:q} 2>&1"


rule link_stores:
    input:
        lambda wildcards: list(PLAN.named_stores(wildcards.study).values()),
    output:
        directory(RESULTS / "{study}" / "stores"),
    log:
        RESULTS / "logs" / "{study}" / "stores.links.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        task=lambda wildcards: PLAN.links_task(wildcards.study),
    shell:
        "python -m link_stores {params.task:q} {output:q} >{log:q} 2>&1"
