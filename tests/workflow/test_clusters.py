"""The cluster profiles, against a local run."""

import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from support.runs import PSIMF, QUICK, TABLE1, command, require_namespaces, run

pytestmark = [pytest.mark.xdist_group("clusters"), pytest.mark.slow]


@pytest.fixture(scope="module")
def copy(small_copy, tmp_path_factory):
    return shutil.copytree(small_copy, tmp_path_factory.mktemp("data") / """Zoë's "copy" {1} $x""")


@pytest.fixture(scope="module")
def local(copy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    run(
        folder,
        TABLE1,
        "--mimic",
        copy,
        "--profile",
        "workflow/profiles/local",
        settings=QUICK,
        psimf=PSIMF,
    )
    return folder


def on_slurm(folder, arguments):
    require_namespaces("slurmctld", "slurmd", "sbatch", "munged", "ip")
    script = Path(__file__).with_name("one_node_slurm.sh")
    namespaces = ["unshare", "-n", "-m", "-p", "-f", "--mount-proc", "--kill-child", "sh", script]
    finished = subprocess.run(
        [*namespaces, *arguments], cwd=folder, capture_output=True, text=True, timeout=500
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stderr


def test_slurm(copy, local, tmp_path):
    shutil.copytree(local, tmp_path, dirs_exist_ok=True)
    next(tmp_path.glob("results/restricted/extract/labevents.*")).unlink()
    (tmp_path / TABLE1).unlink()
    (tmp_path / "site").mkdir()
    (tmp_path / "site/profile.yaml").write_text("default-resources:\n  slurm_partition: site\n")
    options = "--profile site --workflow-profile workflow/profiles/slurm --slurm-no-account "
    options += "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 "
    options += "--seconds-between-status-checks 2"
    on_slurm(tmp_path, command(tmp_path, TABLE1, "--mimic", copy, *options.split(), settings=QUICK))
    assert (tmp_path / TABLE1).read_text() == (local / TABLE1).read_text()
    jobs = [line.split() for line in (tmp_path / "jobs.txt").read_text().splitlines()]
    assert {partition for partition, *_ in jobs} == {"site"}
    rules = {comment.split("_wildcards")[0].removeprefix("rule_") for _, _, _, comment in jobs}
    assert rules == {"extract", "extract_labevents", "cohort", "stage", "test"}


def test_the_generic_profile_sees_a_killed_job_and_cancels_its_own(copy, local, tmp_path):
    shutil.copytree(local, tmp_path, dirs_exist_ok=True)
    options = "--profile workflow/profiles/cluster-generic --forcerun test "
    options += "--seconds-between-status-checks 1 --cluster-generic-submit-cmd"
    psimf = shlex.join(
        command(tmp_path, TABLE1, "--mimic", copy, *options.split(), "sh submit", settings=QUICK)
    )
    (tmp_path / "submit").write_text('sbatch --mem 2000 -o .snakemake/%j.out $(cat hold) "$1"\n')
    script = f"""
        queued() {{ until squeue -h -o %i | grep -qx $1; do sleep 0.2; done; }}
        echo --hold > hold
        (queued 1; : > hold; scancel 1) &
        {psimf} && cp {TABLE1} after_retry.csv
        echo --hold > hold
        (queued 3; sleep 2; kill -INT $(cat pid)) &
        ! sh -c 'echo $$ > pid; exec "$@"' - {psimf}"""
    assert "Interrupted" in on_slurm(tmp_path, ["sh", "-ec", script])
    states = [line.split()[2] for line in (tmp_path / "jobs.txt").read_text().splitlines()]
    assert sorted(states) == ["CANCELLED", "CANCELLED", "COMPLETED"]
    assert (tmp_path / "after_retry.csv").read_text() == (local / TABLE1).read_text()


def test_an_interrupt_during_a_status_check_cancels_the_job(copy, local, tmp_path):
    shutil.copytree(local, tmp_path, dirs_exist_ok=True)
    scripts = {
        "submit": "echo 17",
        "status": "kill -INT $(cat pid); sleep 1; echo running",
        "cancel": 'echo "$@" >> cancelled',
    }
    options = ["--profile", "workflow/profiles/cluster-generic", "--forcerun", "test"]
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
        options += [f"--cluster-generic-{name}-cmd", f"./{name}"]
    options += ["--seconds-between-status-checks", 1]
    psimf = ["sh", "-c", 'echo $$ > pid; exec "$@"', "-", *PSIMF]
    output = run(
        tmp_path, TABLE1, "--mimic", copy, *options, settings=QUICK, succeeds=False, psimf=psimf
    )
    assert "Interrupted" in output
    assert (tmp_path / "cancelled").read_text() == "17\n"


def test_another_scheduler_retries_with_more_memory(copy, local, tmp_path):
    shutil.copytree(local, tmp_path, dirs_exist_ok=True)
    (tmp_path / "submit").write_text(
        # A scheduler that starves any job that asks for under 3 GB.
        'echo "$1" >> requests; echo $$\n'
        'if [ "$1" -lt 3000 ]; then ulimit -v 30000; fi\n'
        'sh "$2" >/dev/null 2>&1 || true\n'
    )
    options = ["--profile", "workflow/profiles/cluster-generic", "--forcerun", "test"]
    options += ["--cluster-generic-submit-cmd", "sh submit {resources.mem_mb}"]
    output = run(
        tmp_path,
        TABLE1,
        "--mimic",
        copy,
        *options,
        "--seconds-between-status-checks",
        1,
        settings=QUICK,
        psimf=PSIMF,
    )
    assert "names no known scheduler" in output
    assert (tmp_path / "requests").read_text().split() == ["2000", "4000"]
    assert (tmp_path / TABLE1).read_text() == (local / TABLE1).read_text()
