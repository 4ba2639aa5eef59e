# SLURM, through the official executor plugin.
# There is no default-resources here, as it would replace your site's account and partition whole.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60
rerun-incomplete: true
# A job's memory and time double with each retry.
retries: 2
