"""The generic profile's scripts, against stand-ins that answer as each scheduler's manual says."""

import os
import subprocess
from types import SimpleNamespace

import pytest
from support.runs import ROOT

from psimf.pipeline.schedulers import adapt_commands, scheduler_of

PROFILE = ROOT / "workflow/profiles/cluster-generic"
COMMANDS = "squeue sacct scancel qstat qacct qdel bjobs bkill"


def call(script, scheduler, answers, folder, *arguments):
    for name in COMMANDS.split():
        reply = f"echo '{answers[name]}'" if name in answers else "exit 1"
        (folder / name).write_text(f'#!/bin/sh\necho {name} "$@" >> {folder}/calls\n{reply}\n')
        (folder / name).chmod(0o755)
    env = {"PATH": f"{folder}:{os.defpath}", "PSIMF_SCHEDULER": scheduler}
    return subprocess.check_output([PROFILE / script, *arguments], env=env, text=True).strip()


@pytest.mark.parametrize(
    ("scheduler", "answers", "status"),
    [
        ("slurm", {"squeue": "PENDING"}, "running"),
        ("slurm", {"squeue": "COMPLETING"}, "running"),
        ("slurm", {"squeue": "error: Unable to contact slurm controller"}, "running"),
        ("slurm", {"squeue": "OUT_OF_MEMORY"}, "failed"),
        ("slurm", {"squeue": "NODE_FAIL"}, "failed"),
        ("slurm", {"squeue": "error: Invalid job id specified", "sacct": "TIMEOUT"}, "failed"),
        ("slurm", {"squeue": "error: Invalid job id specified"}, "success"),
        ("grid-engine", {"qstat": "job_number: 12"}, "running"),
        ("grid-engine", {"qstat": "jobs do not exist: 12", "qacct": "exit_status  137"}, "failed"),
        ("grid-engine", {"qstat": "jobs do not exist: 12", "qacct": "exit_status  0"}, "success"),
        ("pbs", {"qstat": "job_state = Q"}, "running"),
        ("pbs", {"qstat": "job_state = F Exit_status = 271"}, "failed"),
        ("pbs", {"qstat": "job_state = C exit_status = 0"}, "success"),
        ("lsf", {"bjobs": "RUN"}, "running"),
        ("lsf", {"bjobs": "EXIT"}, "failed"),
        ("lsf", {"bjobs": "DONE"}, "success"),
    ],
)
def test_status(scheduler, answers, status, tmp_path):
    assert call("status.sh", scheduler, answers, tmp_path, "12") == status


def test_cancel_finds_the_numbers_in_the_submit_commands_answers(tmp_path):
    answers = ["Job <12> is submitted to queue <q3>.", "Job <13> is submitted to queue <q3>."]
    call("cancel.sh", "lsf", {"bkill": ""}, tmp_path, *answers)
    assert (tmp_path / "calls").read_text() == "bkill 12 13\n"


def test_the_scheduler_is_read_from_the_command_or_its_wrapper(tmp_path):
    (tmp_path / "submit").write_text('# once qsub\nexec sbatch "$@"\n')
    assert scheduler_of("bsub -n {threads}") == "lsf"
    assert scheduler_of(f"sh {tmp_path}/submit") == "slurm"
    assert scheduler_of("sh -c true") is None


def test_the_users_own_commands_are_kept():
    settings = SimpleNamespace(submit_cmd="mysub", status_cmd="mystat -j", cancel_cmd="mydel")
    assert adapt_commands(settings) is None
    assert (settings.status_cmd, settings.cancel_cmd) == ("mystat -j", "mydel")
