"""A process that imports the libraries once, and forks itself for each local job.

It is a process of its own because Snakemake has threads, which a fork would not survive. It listens
on one end of a socket pair, so nothing but the run that started it can reach it.
"""

import ast
import gc
import json
import os
import runpy
import select
import signal
import socket
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

# In the order in which a run needs them. A script's own imports are added when it comes up.
_LIBRARIES = (
    "snakemake.io",
    "psimf.pipeline.job",
    "psimf.sources.extract",
    "pyarrow.csv",
    "pandas",
    "pyarrow.pandas_compat",
)
_LONGEST_REQUEST = 2**16


def serve(descriptor: int) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # jobs heed it, and Snakemake then hangs up
    gc.disable()  # imports leave little garbage, and a collection would copy every shared page
    channel, warming = socket.socket(fileno=descriptor), _warm_up()
    while True:
        while not select.select([channel], [], [], 0)[0] and next(warming, False):
            pass
        message, descriptors, _, _ = socket.recv_fds(channel, _LONGEST_REQUEST, 1)
        if not message:
            break
        request = json.loads(message)
        import_for(request["script"])
        gc.freeze()
        if _fork() == 0:
            channel.close()
            _supervise(request, descriptors[0])
        os.close(descriptors[0])
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _warm_up() -> Iterator[bool]:
    for name in _LIBRARIES:
        _try_import(name)
        yield True
    from numba.core.registry import cpu_target

    yield True
    cpu_target.target_context.refresh()  # what the first kernel of every process waits for
    yield True
    _try_import("psimf.pipeline.combination")


def import_for(script: str) -> None:
    with suppress(OSError, SyntaxError):
        for node in ast.parse(Path(script).read_bytes()).body:
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith("psimf"):
                _try_import(str(node.module), [alias.name for alias in node.names])


def _try_import(module: str, names: list[str] | None = None) -> None:
    with suppress(Exception):  # the job will meet the same fault, and report it
        __import__(module, fromlist=names or [])


def _fork() -> int:
    # Arrow's allocator has a thread, but prepares itself for forks.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return os.fork()


def _supervise(request: dict[str, Any], reply: int) -> NoReturn:
    """A job that is killed cannot say so itself."""
    if (job := _fork()) == 0:
        os.close(reply)
        _run(request)
    status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    with suppress(OSError):
        os.write(reply, str(status).encode())
    os._exit(0)


def _run(request: dict[str, Any]) -> NoReturn:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.enable()
    os.chdir(request["folder"])
    os.environ.update(request["environment"])
    try:
        runpy.run_path(request["script"], run_name="__main__")
        status = 0
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(bool(stop.code))
    except KeyboardInterrupt:
        status = 130
    except BaseException:
        traceback.print_exc()
        status = 1
    if threading.active_count() > 1:  # a pool of workers, which only a full shutdown ends
        sys.exit(status)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
