# Any other scheduler. This command is for Grid Engine; --cluster-generic-submit-cmd replaces it.
# There is no default-resources here, as it would replace your site's own whole.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -terse -V -cwd -j y -o .snakemake -pe smp {threads}
  -l mem_free={resources.mem_mb}M,h_rt=0:{resources.runtime}:0
# Without these, a job that the scheduler kills would hang the run.
cluster-generic-status-cmd: status.sh
cluster-generic-cancel-cmd: cancel.sh
jobs: 50
local-cores: 2
latency-wait: 60
rerun-incomplete: true
# A job's memory and time double with each retry.
retries: 2
