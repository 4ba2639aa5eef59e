"""`psimf run`: the Snakemake workflow, from any folder."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError
from psimf.pipeline.paths import SOURCE_FLAGS, workflow_folder


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="run the workflow in this folder",
        usage="psimf run [TARGET] [--mimic PATH] [--eicu PATH] [--hospital PATH] [options]",
        description="Write Table 1, the verdicts, the figures and the report to results/. The "
        "targets 'checks' and 'simulations' add the slower parts. Change settings with "
        "--configfile FILE, or --configfile kdigo for the complete KDIGO definition; of several "
        "files, the later ones win. Any other option goes to Snakemake.",
        allow_abbrev=False,
    )
    parser.set_defaults(execute=_execute)
    for source, description in SOURCE_FLAGS.items():
        parser.add_argument(f"--{source}", metavar="PATH", help=description)
    parser.add_argument("--print-config", action="store_true", help="show every setting, and exit")
    parser.add_argument(
        "--verbose",
        action="count",
        default=0,
        help="show Snakemake's own output; twice, its debugging output too",
    )


def _execute(options: argparse.Namespace) -> None:
    from psimf.cli.run_arguments import RunArguments
    from psimf.pipeline.caches import relocate_unwritable_caches
    from psimf.pipeline.running import CALM

    folder = workflow_folder()
    if options.print_config:
        print((folder / "config.yaml").read_text(encoding="utf-8"), end="")
        return
    paths = {name: path for name in SOURCE_FLAGS if (path := getattr(options, name)) is not None}
    if empty := [name for name, path in paths.items() if not path]:
        raise InputError(f"--{empty[0]} is empty; give the path, or leave the option out.")
    given = RunArguments(options.snakemake_arguments, folder)
    if not given.settings_files and Path("config.yaml").exists() and not folder.samefile("."):
        print("psimf: config.yaml is not used unless given with --configfile.", file=sys.stderr)
    arguments = given.for_snakemake(paths) + ["--verbose"] * (options.verbose > 1)

    relocate_unwritable_caches(given.workdir)
    # Schedulers start jobs with the commands that are installed beside this Python.
    os.environ["PATH"] = os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)])
    os.environ.pop(CALM, None)

    gc.disable()  # collections would add a quarter to the time of these imports
    from snakemake.cli import main as snakemake

    gc.freeze()
    gc.enable()
    if options.verbose or not given.shows_progress:
        snakemake(arguments)
    else:
        os.environ[CALM] = "1"
        _run_calmly(lambda: snakemake([*arguments, "--logger", "psimf"]))


def _run_calmly(run: Callable[[], None]) -> None:
    """Run Snakemake with our logger plugin, which then has the last word."""
    from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

    from psimf.pipeline.running import logger

    interrupts = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)  # Snakemake reports an interrupt as it does any failure
        raise KeyboardInterrupt

    LoggerPluginRegistry().register_plugin("psimf", logger)
    signal.signal(signal.SIGINT, interrupt)
    try:
        run()
    except SystemExit as stop:
        if logger.LogHandler.latest and isinstance(stop.code, int):
            logger.LogHandler.latest.conclude(stop.code == 0, bool(interrupts))
        raise
