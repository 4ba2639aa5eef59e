"""Every rule's script. The rule's parameter `job` names its function, as "module:name"."""

import sys

from psimf.pipeline.job import run_job

run_job(sys.modules["__main__"].snakemake)
