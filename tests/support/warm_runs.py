"""`psimf run` in a fork of a process that has the libraries, for tests of many small runs."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

import pytest

from support import runs

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["support.warm_imports"])


def run(folder, *arguments, settings=None, succeeds=True):
    """As `runs.run`."""
    if sys.platform != "linux":
        return runs.run(folder, *arguments, settings=settings, succeeds=succeeds)
    words = runs.command(folder, *arguments, settings=settings, psimf=[])
    with tempfile.NamedTemporaryFile() as file, pytest.MonkeyPatch.context() as patch:
        # For the fork server, which the first run starts.
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        process = _CONTEXT.Process(target=_main, args=(folder, words, file.name))
        process.start()
        process.join(400)
        process.kill()
        output = Path(file.name).read_text()
    assert (process.exitcode == 0) == succeeds, output
    assert "Traceback" not in output, output
    return output


def _main(folder, words, output):
    from psimf.cli import main
    from psimf.pipeline.running import fork_server, warm_jobs

    def fork(descriptor):
        if os.fork() == 0:
            # Or it would hold the run's end of the channel open itself.
            os.closerange(3, descriptor)
            fork_server.serve(descriptor)

    os.chdir(folder)
    with Path(output).open("w") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    warm_jobs._start = fork
    warm_jobs.warm_up()
    sys.exit(main(words))
