"""Executor plugins that cancel all their jobs, and tell status.sh which scheduler to ask."""

import os
import re
import shlex
import shutil
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import snakemake_executor_plugin_cluster_generic as generic
import snakemake_executor_plugin_slurm as slurm
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

_VARIABLE = "PSIMF_SCHEDULER"
_SUBMITTERS = {"sbatch": "slurm", "bsub": "lsf", "qsub": "grid-engine"}
_WRAPPER_BYTES = 2**16


class _CancellingExecutor(RemoteExecutor):
    """Snakemake takes jobs off its list while it asks about them, and a cancel then misses all."""

    def __post_init__(self) -> None:
        self._unfinished: dict[Any, SubmittedJobInfo] = {}
        if warning := adapt_commands(self.workflow.executor_settings):
            self.logger.warning(warning)
        super().__post_init__()

    def report_job_submission(self, job_info: SubmittedJobInfo, *args: Any, **kwargs: Any) -> None:
        self._unfinished[job_info.job] = job_info
        super().report_job_submission(job_info, *args, **kwargs)

    def report_job_success(self, job_info: SubmittedJobInfo) -> None:
        self._unfinished.pop(job_info.job, None)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: SubmittedJobInfo, *args: Any, **kwargs: Any) -> None:
        self._unfinished.pop(job_info.job, None)
        super().report_job_error(job_info, *args, **kwargs)

    def cancel_jobs(self, active_jobs: list[SubmittedJobInfo]) -> None:
        if self._unfinished:
            super().cancel_jobs(list(self._unfinished.values()))


def register_executors() -> None:
    """Register ours under the names of the two official plugins, so that their flags hold."""
    for official in (generic, slurm):
        plugin = ModuleType(official.__name__)
        executor = type("Executor", (_CancellingExecutor, official.Executor), {})
        vars(plugin).update(vars(official), Executor=executor)
        ExecutorPluginRegistry().register_plugin(plugin.__name__, plugin)


def adapt_commands(settings: Any) -> str | None:
    """Returns a warning if the scheduler is not known; the scripts are then left out."""
    own = [name for name in ("status_cmd", "cancel_cmd") if _is_own(getattr(settings, name, None))]
    if not own:
        return None
    if scheduler := os.environ.get(_VARIABLE) or scheduler_of(settings.submit_cmd or ""):
        os.environ[_VARIABLE] = scheduler
        if "status_cmd" in own:  # it goes through a shell
            settings.status_cmd = shlex.quote(settings.status_cmd)
        return None
    for name in own:
        setattr(settings, name, None)
    if "status_cmd" not in own:
        return None
    return (
        "The submit command names no known scheduler, so a job that it kills will hang the run. "
        "Give --cluster-generic-status-cmd and --cluster-generic-cancel-cmd."
    )


def scheduler_of(submit_command: str) -> str | None:
    """From the command itself, or else from a wrapper script that it runs."""
    texts = [submit_command]
    for word in submit_command.replace('"', " ").replace("'", " ").split()[:2]:
        with suppress(OSError), Path(shutil.which(word) or word).open("rb") as file:
            start = file.read(_WRAPPER_BYTES)
            if b"\0" not in start:
                texts.append(re.sub("#.*", "", start.decode(errors="replace")))
    found = re.search(rf"\b({'|'.join(_SUBMITTERS)})\b", "\n".join(texts))
    if found and found[1] == "qsub" and shutil.which("pbsnodes") and "SGE_ROOT" not in os.environ:
        return "pbs"
    return _SUBMITTERS[found[1]] if found else None


def _is_own(command: str | None) -> bool:
    with suppress(OSError, ValueError):
        return bool(command) and _VARIABLE in Path(str(command)).read_text(encoding="utf-8")
    return False
