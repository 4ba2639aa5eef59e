#!/bin/sh
# Cancel the jobs that the submit command's answers name, in one call: Snakemake waits only 2 s.
ids=$(for answer; do printf '%s\n' "$answer" | grep -oE '[0-9]+' | head -n 1; done)

case ${PSIMF_SCHEDULER:-} in
slurm) exec scancel $ids ;;
grid-engine) exec qdel $ids ;;
pbs) exec qdel "$@" ;;
lsf) exec bkill $ids ;;
*) exit 1 ;;
esac
