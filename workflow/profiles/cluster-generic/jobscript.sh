#!/bin/sh
# properties = {properties}

( {exec_job} ) || exit

# For job-status.sh. Many sites keep no record of how a job ended.
cd "${{PBS_O_WORKDIR:-$SGE_O_WORKDIR}}/.snakemake" &&
    mkdir -p job-status && touch "job-status/${{PBS_JOBID:-$JOB_ID}}.succeeded"
