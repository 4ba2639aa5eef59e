"""Running the workflow as a user does."""

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PSIMF = [sys.executable, "-m", "psimf"]
TABLE1 = "results/table1.csv"
# Few jobs, for tests that are about something other than the results.
QUICK = {"combinations": ["S1+S2"], "sensitivity": {}}
IDLE = "Nothing to be done"
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["support.warm"])


def command(folder, *arguments, settings=None, psimf=PSIMF):
    folder.mkdir(parents=True, exist_ok=True)
    if settings is not None:
        (folder / "mine.json").write_text(json.dumps(settings))
        arguments += ("--configfile", "mine.json")
    return [*psimf, "run", *map(str, arguments)]


def run(folder, *arguments, settings=None, succeeds=True, psimf=None, env=None):
    """The output of `psimf run` in `folder`. Unless the command `psimf` is given, it runs warm."""
    words = command(folder, *arguments, settings=settings, psimf=psimf or [])
    with tempfile.NamedTemporaryFile() as file:
        if psimf:
            streams = dict(stdout=file, stderr=subprocess.STDOUT, env=os.environ | (env or {}))
            code = subprocess.run(words, cwd=folder, timeout=400, **streams).returncode
        else:
            process = _FORKS.Process(target=_warm, args=(folder, words, env or {}, file.name))
            process.start()
            process.join(400)
            code = process.exitcode
            process.kill()
        output = Path(file.name).read_text(encoding="utf-8")
    assert (code == 0) == succeeds and code is not None, output
    assert "Traceback" not in output, output
    return output


def _warm(*arguments):
    from support import warm

    warm.run(*arguments)


def files_of(folder):
    """The content of every file in results/."""
    files = (path for path in (folder / "results").rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def differences(first, second):
    """The names under which two results of `files_of` differ."""
    return sorted(name for name in first | second if first.get(name) != second.get(name))


def require_namespaces(*programs):
    if missing := [name for name in ("unshare", *programs) if not shutil.which(name)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    if subprocess.run(["unshare", "-m", "-n", "true"], capture_output=True).returncode:
        pytest.skip("making a namespace needs root")
