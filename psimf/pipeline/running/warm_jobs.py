"""Start local jobs as forks of a warm process, to spare each a second or two of imports."""

import atexit
import json
import os
import socket
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path
from typing import Any

# Elsewhere, system libraries do not survive a fork.
CAN_FORK = sys.platform == "linux"
_THREAD_VARIABLES = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")]
_SERVE = "import sys; from psimf.pipeline.running.fork_server import serve; serve(int(sys.argv[1]))"
_starting = threading.Lock()


def _start(descriptor: int) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE, str(descriptor)],
        stdin=subprocess.DEVNULL,
        pass_fds=[descriptor],
        env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
    )


class _Server:
    def __init__(self) -> None:
        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._is_used = False
        with theirs:
            self._process = _start(theirs.fileno())
        atexit.register(self._stop)

    def run(self, script: str, threads: int) -> int | None:
        """The job's exit status, or None if the server is gone."""
        self._is_used = True
        environment = dict.fromkeys(_THREAD_VARIABLES, str(threads))
        request = {"script": script, "folder": str(Path.cwd()), "environment": environment}
        reading, writing = os.pipe()
        with os.fdopen(reading, "rb") as reply:
            try:
                socket.send_fds(self._channel, [json.dumps(request).encode()], [writing])
            except OSError:
                return None
            finally:
                os.close(writing)
            return int(reply.read() or 1)

    def _stop(self) -> None:
        self._channel.close()
        if not self._is_used:
            self._process.kill()
        self._process.wait()


@cache
def _server() -> _Server:
    return _Server()


def warm_up() -> None:
    """Start the server now, so that it imports while Snakemake does."""
    if CAN_FORK:
        _server()


def fork_local_jobs(rules: set[str]) -> dict[str, int]:
    """Returns a mapping that will hold the exit status of each failed job, by its log."""
    from snakemake.script import PythonScript

    start_afresh, statuses = PythonScript.execute_script, {}

    def execute_script(script: Any, file: str, edit: bool = False) -> None:
        surroundings = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")
        status = None
        is_plain = not any(getattr(script, name) for name in surroundings)
        if CAN_FORK and is_plain and script.rulename in rules:
            with _starting:
                server = _server()
            status = server.run(file, script.threads)
        if status is None:
            start_afresh(script, file, edit)
        elif status:
            statuses[str(script.log[0])] = status
            raise subprocess.CalledProcessError(status, script.rulename)

    PythonScript.execute_script = execute_script
    return statuses
