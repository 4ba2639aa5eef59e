"""Importing this imports all that Snakemake and the workflow's scripts do."""

from importlib import import_module

from numba.core.registry import cpu_target

from psimf.pipeline.running.fork_server import import_for
from support.runs import ROOT

for name in ("snakemake.cli", "snakemake.report.html_reporter", "smart_open", "jsonschema"):
    import_module(name)
import_module("matplotlib.backends.backend_pdf")
for script in ROOT.glob("scripts/*.py"):
    import_for(str(script))
cpu_target.target_context.refresh()
