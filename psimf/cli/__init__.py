"""The `psimf` command. Each subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from psimf import __version__
from psimf.cli import run, synth, test
from psimf.core.errors import OUT_OF_MEMORY, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="psimf",
        description="Are the subtypes that clustering found in longitudinal data real?",
    )
    parser.add_argument("--version", action="version", version=f"psimf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for command in (run, synth, test):
        command.add_parser(commands)
    options, others = parser.parse_known_args(arguments)
    if others and options.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    options.snakemake_arguments = others
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return options.execute(options) or 0
    except InputError as error:
        print(f"psimf: {error}", file=sys.stderr)
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its permissions and the free space."
        print(f"psimf: {where}{error.strerror or error}. {remedy}", file=sys.stderr)
    except MemoryError:
        print(f"psimf: {OUT_OF_MEMORY}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 1
