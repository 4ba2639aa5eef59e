"""`psimf run`: the Snakemake workflow, from any folder."""

import argparse
import os
import re
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError
from psimf.pipeline.paths import SOURCE_FLAGS, as_uri


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="run the workflow in this folder",
        usage="psimf run [TARGET] [--mimic PATH] [--eicu PATH] [--hospital PATH] [options]",
        description="Write Table 1, the figures and the report to results/. The targets 'checks' "
        "and 'simulations' add the slower parts. Change settings with --configfile FILE.",
        allow_abbrev=False,
    )
    parser.set_defaults(execute=_execute)
    for source, description in SOURCE_FLAGS.items():
        parser.add_argument(f"--{source}", metavar="PATH", help=description)
    parser.add_argument("--print-config", action="store_true", help="show every setting, and exit")


def _execute(options: argparse.Namespace) -> None:
    from psimf.pipeline.caches import relocate_unwritable_caches
    from psimf.pipeline.settings import workflow_folder

    folder = workflow_folder()
    if options.print_config:
        print((folder / "config.yaml").read_text(encoding="utf-8"), end="")
        return
    paths = {name: path for name in SOURCE_FLAGS if (path := getattr(options, name)) is not None}
    if empty := [name for name, path in paths.items() if not path]:
        raise InputError(f"--{empty[0]} is empty; give the path, or leave the option out.")
    arguments = snakemake_arguments(options.snakemake_arguments, paths, folder)
    _check_config_files(arguments, folder)
    directory = next((b for a, b in pairwise(arguments) if a in ("-d", "--directory")), ".")
    relocate_unwritable_caches(Path(directory))
    # Schedulers start jobs with the commands that are installed beside this Python.
    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *arguments])


def _check_config_files(arguments: list[str], folder: Path) -> None:
    """Snakemake meets a missing file, or another encoding, with a traceback."""
    names = [name for option, name in pairwise(arguments) if option.startswith("--configfile")]
    for name in names:
        try:
            Path(name).read_text(encoding="utf-8")
        except UnicodeDecodeError:
            raise InputError(f"{name} is not UTF-8 text; save it as UTF-8.") from None
    if not names and Path("config.yaml").exists() and not folder.samefile("."):
        print("psimf: config.yaml is not used unless given with --configfile.", file=sys.stderr)


def snakemake_arguments(given: list[str], paths: dict[str, str], folder: Path) -> list[str]:
    arguments = []
    for argument in given:
        is_pair = argument.startswith("--") and "=" in argument
        for word in argument.split("=", 1) if is_pair and "=-" not in argument else [argument]:
            is_bundled = word.startswith("workflow/profiles/") and not Path(word).exists()
            arguments.append(str(folder / word) if is_bundled else word)
    end = arguments.index("--") if "--" in arguments else len(arguments)
    arguments, targets = arguments[:end], arguments[end:]
    places = [i for i, word in enumerate(arguments) if word in ("--config", "-C")]
    if len(places) > 1 or sum(word.startswith("--configfile") for word in arguments) > 1:
        raise InputError("Snakemake heeds only one --config or --configfile; list all after one.")
    if places and any(re.match(r"\w+\.[\w.]+=", word) for word in arguments[places[0] :]):
        raise InputError("--config takes no dotted keys; write it like 'method={log: true}'.")
    entries = [f"{source}={as_uri(path)}" for source, path in paths.items()]
    if places:
        arguments[places[0] + 1 : places[0] + 1] = entries
    elif entries:
        arguments += ["--config", *entries]
    chooses_cores = ("-c", "-j", "--cores", "--jobs", "--profile", "--workflow-profile")
    has_cores = any(word.startswith(chooses_cores) for word in arguments)
    cores = [] if has_cores or os.environ.get("SNAKEMAKE_PROFILE") else ["--cores", "all"]
    return [
        "--snakefile",
        str(folder / "Snakefile"),
        *cores,
        "--rerun-incomplete",
        *arguments,
        *targets,
    ]
