#!/bin/sh
# Tells Snakemake whether a PBS or SGE job is `running`, or ended in `success` or `failed`.
#
# A job has succeeded if jobscript.sh left its mark. It has failed if it is gone from the queue
# without one, as when the scheduler killed it.
set -eu
job=$1
marks=.snakemake/job-status
patience=${LETKF_MARK_SECONDS:-60} # A network file system may show the mark this much later.

ended() {
    rm -f "$marks/$job.succeeded" "$marks/$job.gone"
    echo "$1"
    exit
}

is_gone() {
    case $job in
    *[!0-9]*) option=-f ;; # PBS adds its server to the number.
    *) option=-j ;;
    esac
    answer=$(LC_ALL=C qstat $option "$job" 2>&1) && status=0 || status=$?
    case $status:$answer in
    0:*"
error reason "*) # SGE would keep a job that could not start in its queue for ever.
        qdel "$job" >&2
        ;;
    0:*) printf '%s\n' "$answer" | grep -q '^ *job_state = [CFX]$' ;;
    *"Unknown Job Id"* | *"Job has finished"* | *"do not exist"*) true ;;
    126:* | 127:*)
        echo "Error: cannot run qstat: $answer" >&2
        exit 1
        ;;
    *) # The job may well be running, and a second one would write the same files.
        echo "Warning: no status of job $job; asking again later: $answer" >&2
        false
        ;;
    esac
}

mkdir -p "$marks"
if [ -e "$marks/$job.succeeded" ]; then
    ended success
elif is_gone; then
    [ -s "$marks/$job.gone" ] || date +%s >"$marks/$job.gone"
    [ $(($(date +%s) - $(cat "$marks/$job.gone"))) -le "$patience" ] || ended failed
fi
echo running
