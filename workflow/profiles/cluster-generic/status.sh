#!/bin/sh
# Print running, success or failed for the job that the submit command's answer names.
# A job that the scheduler has forgotten is a success: Snakemake then checks its outputs.
# A scheduler that does not answer may only be busy, so the job counts as running.
id=$(printf '%s\n' "$1" | grep -oE '[0-9]+' | head -n 1)
if [ -z "$id" ]; then
    echo "psimf: the submit command must print the job's number on its first line." >&2
    exit 1
fi

case ${PSIMF_SCHEDULER:-} in
slurm)
    said=$(squeue -h -t all -o %T -j "$id" 2>&1)
    case $said in "" | *"Invalid job id"*)
        said=$(sacct -n -X -P -o State -j "$id" 2>/dev/null)
        said=${said:-COMPLETED} ;;
    esac
    case $said in
    COMPLETED*) echo success ;;
    FAILED* | CANCELLED* | TIMEOUT* | OUT_OF_ME* | *_FAIL* | DEADLINE* | PREEMPTED*) echo failed ;;
    *) echo running ;;
    esac ;;
grid-engine)
    case $(qstat -j "$id" 2>&1) in
    *"error reason"*) echo failed ;;
    *"not exist"*)
        if qacct -j "$id" 2>/dev/null | grep -qE '^(failed|exit_status) +[1-9]'
        then echo failed; else echo success; fi ;;
    *) echo running ;;
    esac ;;
pbs)
    said=$(qstat -f "$1" 2>&1)
    case $said in *"has finished"*) said=$(qstat -x -f "$1" 2>&1) ;; esac
    case $said in
    *"Unknown Job"* | *"xit_status = 0"*) echo success ;;
    *"job_state = "[CF]*) echo failed ;;
    *) echo running ;;
    esac ;;
lsf)
    case $(bjobs -noheader -o stat "$id" 2>&1) in
    DONE* | *"not found"*) echo success ;;
    EXIT* | ZOMBI*) echo failed ;;
    *) echo running ;;
    esac ;;
*)
    echo "psimf: PSIMF_SCHEDULER must be slurm, grid-engine, pbs or lsf." >&2
    exit 1 ;;
esac
