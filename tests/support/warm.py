"""`psimf run` without its seconds of starting up: the run and each job are forks of a warm process.

This module is a Snakemake executor plugin, which calls the jobs' bodies where the real one would
start `scripts/job.py`. Importing it loads all that they need, kernels included.
"""

import importlib
import os
import pkgutil
import shutil
import sys
import threading
import traceback
from pathlib import Path
from types import SimpleNamespace

import snakemake.cli  # noqa: F401
from snakemake_interface_executor_plugins.executors.base import AbstractExecutor, SubmittedJobInfo
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry
from snakemake_interface_executor_plugins.settings import CommonSettings

import psimf
from psimf.cli import main
from psimf.pipeline.fitting_jobs import load_kernels
from psimf.pipeline.job import run_job

common_settings = CommonSettings(
    non_local_exec=False, implies_no_shared_fs=False, job_deploy_sources=False
)
for module in pkgutil.walk_packages(psimf.__path__, "psimf."):
    if module.name != "psimf.__main__":
        importlib.import_module(module.name)
for kernels in ("verdict", "energy"):
    load_kernels(kernels)


def _exit_code(function, *arguments):
    try:
        return function(*arguments) or 0
    except SystemExit as stop:
        print(stop.code, file=sys.stderr) if isinstance(stop.code, str) else None
        return 1 if stop.code else 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()


class Executor(AbstractExecutor):
    def run_job(self, job):
        for path in map(Path, job.output):
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
            path.parent.mkdir(parents=True, exist_ok=True)
        job.register()
        self.report_job_submission(submitted := SubmittedJobInfo(job))
        parts = "input", "output", "params", "wildcards", "threads", "resources", "log"
        given = {name: getattr(job, name) for name in parts}
        body = SimpleNamespace(**given, rule=job.rule.name, config=self.workflow.config)
        if not (child := os.fork()):
            os._exit(_exit_code(run_job, body) if job.output else 0)

        def wait():
            has_failed = os.waitpid(child, 0)[1]
            (self.report_job_error if has_failed else self.report_job_success)(submitted)

        threading.Thread(target=wait).start()

    def shutdown(self, *_):
        pass

    cancel = handle_job_success = handle_job_error = shutdown


def run(folder, arguments, environment, output):
    os.chdir(folder)
    os.environ.update(environment)
    with Path(output).open("wb") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    ExecutorPluginRegistry().register_plugin("warm", sys.modules[__name__])
    os._exit(_exit_code(main, [*arguments, "--executor", "warm"]))
