"""Whatever stops a run, running again gives what a clean run gives."""

import os
import shlex
import shutil
import signal
import subprocess

import pandas as pd
import pytest
from support.runs import QUICK, TABLE1, command, differences, files_of, require_namespaces, run

pytestmark = pytest.mark.xdist_group("recovery")


@pytest.fixture(scope="module")
def settings(small_copy):
    return QUICK | {"mimic": str(small_copy)}


@pytest.fixture(scope="module")
def clean(settings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    run(folder, TABLE1, "--cores", 1, settings=settings)
    return folder


@pytest.mark.slow
def test_kill_9(settings, clean, tmp_path):
    for rule in ("extract_labevents", "stage", "test"):
        shutil.rmtree(tmp_path / ".snakemake/locks", ignore_errors=True)
        arguments = command(tmp_path, TABLE1, "--verbose", settings=settings)
        options = dict(cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True)
        with subprocess.Popen(arguments, **options) as process:
            assert any(f"rule {rule}:" in line for line in process.stderr)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
            os.killpg(process.pid, signal.SIGKILL)
    assert "--unlock" in run(tmp_path, TABLE1, settings=settings, succeeds=False)
    run(tmp_path, "--unlock")  # needs no path
    run(tmp_path, TABLE1, settings=settings)
    assert differences(files_of(tmp_path), files_of(clean)) == []


@pytest.mark.slow
def test_a_full_disk(settings, clean, tmp_path):
    require_namespaces()
    psimf = shlex.join(command(tmp_path, TABLE1, settings=settings))
    script = f"""mkdir results && mount -t tmpfs -o size=200k none results
        ! {psimf} && mount -o remount,size=50m results && {psimf} && cp {TABLE1} ."""
    finished = subprocess.run(
        ["unshare", "-m", "sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stderr
    assert "disk is full" in finished.stderr
    assert (tmp_path / "table1.csv").read_text() == (clean / TABLE1).read_text()


def test_a_damaged_file_and_its_repair(small_copy, clean, tmp_path):
    copy = shutil.copytree(small_copy, tmp_path / "private")
    file, folder = copy / "hosp/labevents.csv.gz", tmp_path / "work"
    whole = file.read_bytes()
    file.write_bytes(whole[:-100])
    output = run(folder, TABLE1, "--mimic", copy, settings=QUICK, succeeds=False)
    cause, log = (line for line in output.splitlines() if not line.startswith("["))
    assert cause.startswith("psimf: labevents.csv.gz: The file is damaged: truncated")
    assert "truncated" in (folder / log.removeprefix("Log: ")).read_text()
    assert not list(folder.glob("results/restricted/extract/*labevents*"))
    logs = "".join(log.read_text() for log in folder.glob("results/logs/**/*.log"))
    assert "truncated" in logs
    assert "private" not in logs
    file.write_bytes(whole)
    run(folder, TABLE1, "--mimic", copy, settings=QUICK)
    assert (folder / TABLE1).read_text() == (clean / TABLE1).read_text()

    file.write_bytes(whole[:-100])  # a bad copy costs no earlier result
    run(folder, TABLE1, "--mimic", copy, settings=QUICK, succeeds=False)
    assert (folder / TABLE1).read_text() == (clean / TABLE1).read_text()


def test_an_empty_cohort_still_gets_every_output(settings, tmp_path):
    variants = {"sensitivity": {}, "cohort": {"min_age": 200}}
    run(tmp_path, "checks", settings=settings | variants)
    assert pd.read_csv(tmp_path / TABLE1)[["n", "status"]].to_numpy().tolist() == [[0, "too_few"]]
    assert "No p-value: too few stays (n = 0)" in (tmp_path / "results/report.html").read_text()
