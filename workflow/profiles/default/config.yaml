# Snakemake reads this profile by itself, through the link `profiles` beside the Snakefile.
__use_yte__: true
__definitions__:
  - from letkf_core.memory import memory_bytes
  - from snakemake.utils import available_cpu_count

keep-going: true # A failed job does not stop the other studies.
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy # It follows priorities, and needs no solver.
quiet: [reason, host]
resources:
  # However many cores are asked for, the jobs together declare at most this much memory.
  mem_mb: ?int(0.75 * memory_bytes() / 1e6)
  # More jobs than processors would only delay the first figures.
  processors: ?available_cpu_count()
