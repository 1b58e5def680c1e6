# snakemake --workflow-profile cluster-generic
# Threads, memory and run time come from each study's `resources`; each retry gets more.
executor: cluster-generic
# PBS Pro and OpenPBS:
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
# For SGE use this instead, with your site's parallel environment. Its memory is for each slot.
#   qsub -terse -V -cwd -j y -o .snakemake/log/ -pe smp {threads}
#   -l h_rss=$(({resources.mem_mb} / {threads}))M -l h_rt=$(({resources.runtime} * 60))
# These two files lie beside this one, and serve both kinds of scheduler.
jobscript: jobscript.sh
cluster-generic-status-cmd: job-status.sh
cluster-generic-cancel-cmd: qdel
jobs: 100
cores: 4 # For one job, which also limits how many grouped jobs run side by side.
retries: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
quiet: [reason, host]
# A figure takes seconds, so several share one place in the queue. A group waits for all its inputs
# and fails as a whole, so it holds one study's only.
groups: {figure: "exhibits_{study}", table: "exhibits_{study}", claims: "exhibits_{study}"}
group-components: {"exhibits_{study}": 12}
