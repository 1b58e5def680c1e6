# Snakemake reads this profile by itself. A failed job does not stop the other studies.
keep-going: true
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
