"""`psimf run`: the workflow, with psimf's own options and Snakemake's."""

import argparse
import os
import re
import signal
import sys
from collections.abc import Callable
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError
from psimf.pipeline import settings_files
from psimf.pipeline.layout import SOURCE_FLAGS, as_uri, workflow_folder

_FILE_OPTIONS = ("--configfile", "--configfiles")
_VALUE_OPTIONS = ("--config", "-C")
_CORE_OPTIONS = ("-c", "-j", "--cores", "--jobs")
_PROFILE_OPTIONS = ("--profile", "--workflow-profile")
# With these, Snakemake's own output is what the user asks for.
_OWN_OUTPUT = ("-n", "--dry", "--unlock", "--list", "--lint", "--report", "--logger", "--debug")


class RunArguments:
    """Snakemake would take a target after --config or --configfile for another of their values."""

    def __init__(self, given: list[str], workflow_folder: Path) -> None:
        self._folder = workflow_folder
        self.settings_files: list[Path] = []
        self._values: list[str] = []
        self._options: list[str] = []
        self._targets: list[str] = []
        words = [word for argument in given for word in self._split(argument)]
        while words:
            word = words.pop(0)
            if word == "--":
                self._targets += words
                break
            if word not in (*_FILE_OPTIONS, *_VALUE_OPTIONS):
                self._options.append(word)
                continue
            values = list(takewhile(lambda value: not value.startswith("-"), words))
            del words[: len(values)]
            if not values:
                raise InputError(f"{word} needs a value after it.")
            (self._add_files if word in _FILE_OPTIONS else self._add_values)(values)
            # So that the option before does not take the words that come after.
            self._options.append("--rerun-incomplete")

    @property
    def workdir(self) -> Path:
        options = pairwise(self._options)
        return Path(next((value for name, value in options if name in ("-d", "--directory")), "."))

    @property
    def shows_progress(self) -> bool:
        return not self._has(_OWN_OUTPUT)

    def for_snakemake(self, paths: dict[str, str]) -> list[str]:
        """`paths` holds the copies that flags name."""
        arguments = [*self._targets, "--snakefile", str(self._folder / "Snakefile")]
        if not (self._has(_PROFILE_OPTIONS) or os.environ.get("SNAKEMAKE_PROFILE")):
            arguments += [] if self._has(_CORE_OPTIONS) else ["--cores", "all"]
            arguments += ["--scheduler", "greedy"]  # the default starts a solver for each job
        if self.settings_files:
            copies = [settings_files.plain_copy(file, self.workdir) for file in self.settings_files]
            arguments += ["--configfile", *map(str, copies)]
        values = [*self._values, *(f"{source}={as_uri(path)}" for source, path in paths.items())]
        arguments += ["--config", *values] if values else []
        # The signatures know the code. Snakemake would take any new install for a change.
        arguments += ["--rerun-triggers", "mtime", "input", "params"]
        return [*arguments, "--rerun-incomplete", *self._options]

    def _has(self, options: tuple[str, ...]) -> bool:
        return any(word.startswith(options) for word in self._options)

    def _split(self, argument: str) -> list[str]:
        is_pair = argument.startswith("--") and "=" in argument and "=-" not in argument
        return [
            str(self._folder / word)
            if word.startswith("workflow/profiles/") and not Path(word).exists()
            else word
            for word in (argument.split("=", 1) if is_pair else [argument])
        ]

    def _add_files(self, names: list[str]) -> None:
        for position, name in enumerate(names):
            if position == 0 or self._is_settings_file(name):
                self.settings_files.append(settings_files.find(name, self._folder))
            else:
                self._targets.append(name)

    def _is_settings_file(self, name: str) -> bool:
        if name.startswith(("results/", "./results/")):
            return False
        is_named = name.lower().endswith((".yaml", ".yml", ".json"))
        return is_named or Path(name).is_file() or name in settings_files.shipped(self._folder)

    def _add_values(self, words: list[str]) -> None:
        if self._values:
            raise InputError("Snakemake heeds only one --config; list all the settings after one.")
        if any(re.match(r"\w+\.[\w.]+=", word) for word in words):
            raise InputError("--config takes no dotted keys; write it like 'method={log: true}'.")
        if "=" not in words[0]:
            raise InputError("--config takes NAME=VALUE; for a settings file, use --configfile.")
        self._values += [word for word in words if "=" in word]
        self._targets += [word for word in words if "=" not in word]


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
    from psimf.pipeline.job import CALM, collect_garbage_seldom
    from psimf.pipeline.layout import relocate_unwritable_caches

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

    collect_garbage_seldom()
    from snakemake.cli import main as snakemake

    if options.verbose or not given.shows_progress:
        snakemake(arguments)
    else:
        os.environ[CALM] = "1"
        _run_calmly(lambda: snakemake([*arguments, "--logger", "psimf"]))


def _run_calmly(run: Callable[[], None]) -> None:
    """Run Snakemake with our logger plugin, which then has the last word."""
    from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

    from psimf.pipeline import terminal

    interrupts = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)  # Snakemake reports an interrupt as it does any failure
        raise KeyboardInterrupt

    LoggerPluginRegistry().register_plugin("psimf", terminal)
    signal.signal(signal.SIGINT, interrupt)
    try:
        run()
    except SystemExit as stop:
        if terminal.LogHandler.latest and isinstance(stop.code, int):
            terminal.LogHandler.latest.conclude(stop.code == 0, bool(interrupts))
        raise
