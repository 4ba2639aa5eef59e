"""`psimf synth`: write a synthetic MIMIC-IV copy."""

import argparse
from pathlib import Path
from typing import Any

_STAYS = 8000


def add_parser(commands: Any) -> None:
    summary = "write a made-up copy of MIMIC-IV in PhysioNet's layout"
    parser = commands.add_parser("synth", help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(execute=_execute)
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--stays", type=int, metavar="N", help=f"ICU stays (default: {_STAYS})")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--lab-rows", type=int, metavar="N", help="default: 100 per stay")
    parser.add_argument(
        "--full-size",
        action="store_true",
        help="the size of MIMIC-IV 3.1: 94,458 stays and 158 million lab rows, in about 3 GB",
    )


def _execute(options: argparse.Namespace) -> None:
    from psimf.sources.mimic.synthetic import write_synthetic_copy
    from psimf.sources.mimic.synthetic.people import FULL_SIZE

    stays, labs = (
        (FULL_SIZE["icustays"], FULL_SIZE["labevents"]) if options.full_size else (_STAYS, None)
    )
    stays = stays if options.stays is None else options.stays
    labs = labs if options.lab_rows is None else options.lab_rows
    write_synthetic_copy(options.folder, stays, options.seed, labs)
    print(f"Wrote a synthetic copy with {stays:,} ICU stays to {options.folder}")
