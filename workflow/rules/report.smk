# The page and the claims table over all studies that have been run at this scale.

from write_report import write_report


report: "../report/workflow.rst"


localrules:
    describe,
    index,


rule describe:
    input:
        lambda wildcards: PLAN.exhibits(wildcards.study),
        lambda wildcards: sorted(set(PLAN.named_stores(wildcards.study).values())),
    output:
        RESULTS / "{study}" / "summary.json",
        directory(RESULTS / "{study}" / "stores"),
    log:
        RESULTS / "logs" / "{study}" / "summary.json.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    params:
        task=lambda wildcards: in_file(PLAN.summary_task(wildcards.study)),
    message:
        "{wildcards.study}: summing up"
    shell:
        "python -m describe_study {params.task:q} {output:q} >{log:q} 2>&1"


rule index:
    input:
        [PLAN.study_outputs(study) for study in PLAN.runnable],
    output:
        page=RESULTS / "index.html",
        claims=RESULTS / "claims.csv",
    log:
        RESULTS / "logs" / "index.log",
    conda:
        ENVIRONMENT
    params:
        code=PLAN.report_code(),
    message:
        "Writing {output.page}"
    shell:
        "python -m write_report {output.page:q} >{log:q} 2>&1"


# A run of a single study, or one in which another study failed, does not reach the rule above.
onsuccess:
    write_report(RESULTS)
    if (RESULTS / "index.html").exists():
        print(f"Open {RESULTS / 'index.html'}", file=sys.stderr)


onerror:
    write_report(RESULTS)
