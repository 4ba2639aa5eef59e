"""`psimf synth`: write a synthetic copy of MIMIC-IV or eICU."""

import argparse
from pathlib import Path
from typing import Any

_STAYS = 8000


def add_parser(commands: Any) -> None:
    summary = "write a made-up copy of MIMIC-IV or eICU in PhysioNet's layout"
    parser = commands.add_parser("synth", help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(execute=_execute)
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument(
        "--eicu", action="store_true", help="eICU's tables, with other patients of the same kind"
    )
    parser.add_argument("--stays", type=int, metavar="N", help=f"ICU stays (default: {_STAYS})")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--lab-rows", type=int, metavar="N", help="default: about 100 per stay")
    parser.add_argument(
        "--full-size",
        action="store_true",
        help="the size of MIMIC-IV 3.1 (94,458 stays, 158 million lab rows, about 3 GB) or of "
        "eICU 2.0 (200,859 stays, 39 million lab rows)",
    )


def _execute(options: argparse.Namespace) -> None:
    from psimf.sources.eicu.source import FULL_SIZE as EICU_SIZE
    from psimf.sources.eicu.synthetic import write_synthetic_eicu
    from psimf.sources.mimic.synthetic import write_synthetic_copy
    from psimf.sources.mimic.synthetic.people import FULL_SIZE as MIMIC_SIZE

    if options.eicu:
        write, full_size = write_synthetic_eicu, (EICU_SIZE["patient"], EICU_SIZE["lab"])
    else:
        write, full_size = write_synthetic_copy, (MIMIC_SIZE["icustays"], MIMIC_SIZE["labevents"])
    stays, labs = full_size if options.full_size else (_STAYS, None)
    stays = stays if options.stays is None else options.stays
    labs = labs if options.lab_rows is None else options.lab_rows
    write(options.folder, stays, options.seed, labs)
    print(f"Wrote a synthetic copy with {stays:,} ICU stays to {options.folder}")
