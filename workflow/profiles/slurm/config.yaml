# snakemake --workflow-profile slurm
# Threads, memory and run time come from each study's `resources`; each retry gets more.
executor: slurm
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
# default-resources: {slurm_account: my_account, slurm_partition: my_partition}
