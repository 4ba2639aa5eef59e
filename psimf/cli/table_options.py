"""The options of `psimf test`."""

import argparse
from pathlib import Path
from typing import Any

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "test",
        help="look for subtypes in a table of your own",
        description="Two answers for a table of repeated measurements: psimf's own verdict on "
        "whether there are subtypes, and the paper's test of whether two clusters differ.",
        allow_abbrev=False,
    )
    parser.set_defaults(execute=_execute)
    parser.add_argument(
        "file", type=Path, help="text, .xlsx, Parquet, SAS, SPSS or Stata; - for standard input"
    )
    _add_reading(parser.add_argument_group("reading the file").add_argument)
    # Unset options stay out of the namespace, so that the defaults live in the estimators alone.
    unset = {"argument_default": argparse.SUPPRESS}
    _add_shared(parser.add_argument_group("both answers", **unset).add_argument)
    _add_verdict(parser.add_argument_group("the verdict on subtypes").add_argument)
    _add_method(parser.add_argument_group("the paper's test", **unset).add_argument)

    _add_classes(parser.add_argument_group("classes and outcome"))

    add = parser.add_argument_group("how far to trust the answers").add_argument
    add("--diagnostics", action="store_true", help="look for assumptions that fail (always done)")
    add("--stability", action="store_true", help="repeat the test on subsamples")
    add("--calibration", action="store_true", help="measure false positives on similar data")
    add("--sensitivity", action="store_true", help="also try ward, log and the finite-sample test")
    add("--checks", action="store_true", help="all of these, and the least detectable separation")
    add("--runs", type=int, metavar="N", help="subsamples (100) and simulated cohorts (200)")
    add("--patient", metavar="COLUMN", help="the patient, if one can give several subjects")
    add("--describe", **_SEVERAL, metavar="COLUMN", help="summarise these by cluster")

    add = parser.add_argument_group("output").add_argument
    add("--report", type=Path, metavar="FILE.html", help="write all answers to one shareable page")
    add("--json", action="store_true", help="print the results as JSON")
    add(
        "--labels", type=Path, metavar="FILE", help="save each subject's cluster and subtype as CSV"
    )
    add("--all-subjects", action="store_true", help="also label those too sparse for a cluster")
    add("--plots", type=Path, metavar="DIR", help="save the plots, which show single subjects")


def _add_reading(add: Any) -> None:
    for role, text in {
        "subject": "default: subject",
        "time": "default: time, or the times in headers like day1, day2",
        "value": "default: value; repeat it if each feature has a column",
        "feature": "default: feature, if there is one",
    }.items():
        add(f"--{role}", action="append", default=[], metavar="COLUMN", help=text)
    add("--date", metavar="COLUMN", help="the date or day, if --time holds only the time of day")
    add("--features", **_SEVERAL, metavar="NAME", help="analyse only these features")
    add("--na-values", **_SEVERAL, metavar="CODE", help="missing values: -999, or smoker=9")
    add(
        "--detection-limit",
        choices=["limit", "half", "drop"],
        help="read a value like <0.5 as 0.5 or as 0.25, or leave it out",
    )
    add("--sheet", help="the workbook's sheet or the zip's file, if several hold a table")
    add("--encoding", help="of a text file that is neither Unicode nor Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or , if the file leaves it open")
    add("--date-order", choices=["dmy", "mdy", "ymd", "none"], help="if the file leaves it open")
    add("--time-labels", choices=["before", "after"], help="whether D-7 is before or after day 0")


def _add_verdict(add: Any) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--adjust", **repeated, metavar="COLUMN", help="seek subtypes beyond this covariate")
    add(
        "--scale",
        **repeated,
        metavar="[FEATURE=]SCALE",
        help="auto (default), raw, log, bounded, ordinal or count; repeat it for each feature",
    )


def _add_classes(group: Any) -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add("--classes", metavar="COLUMN", help="judge the classes in this column")
    add("--classes-file", type=Path, metavar="FILE", help="or in a table of subject and class")
    add("--fit-classes", type=count, metavar="K|auto", help="or fit a group-based model, and judge")
    add = group.add_argument
    add(
        "--classes-columns",
        nargs=2,
        metavar=("SUBJECT", "CLASS"),
        help="that file's two columns: their names, or their numbers if it has no header",
    )
    add("--outcome", metavar="COLUMN", help="yes or no: give the risk along the axes and by class")
    add("--outcome-time", metavar="COLUMN", help="the time of the outcome, or of the last contact")


def _add_shared(add: Any) -> None:
    add("--time-range", type=float, nargs=2, metavar=("FROM", "TO"), help="for dates, in days")
    add("--align", choices=["first_visit", "none"], help="default: first_visit for dates only")
    add("--log", action="store_true", help="analyse the logarithm of the values")
    add("--alpha", type=float, help="the significance level (default: 0.05)")
    add("--seed", type=int, dest="random_state", metavar="S", help="default: 0")


def _add_method(add: Any) -> None:
    add("--min-visits", type=int, metavar="N", help="leave out sparser subjects (default: n-basis)")
    add("--basis", help="hermite (default), bspline, fourier or legendre")
    add("--n-basis", type=int, metavar="Q", help="basis functions per feature (default: 3)")
    add("--rho", type=float, help="of the Hermite basis (default: 0.999)")
    add("--ridge", type=ridge, metavar="LAMBDA", help="a penalty (default: 1e-7), or cv")
    add(
        "--clustering",
        metavar="NAME",
        help="energy (default), ward, single, average, weighted, centroid, median, kmeans; "
        "by sampling: complete, pam",
    )
    add("--covariance", choices=["known", "estimated"], help="estimated: the finite-sample test")
    add("--n-clusters", type=int, metavar="K", help="default: 2")
    add("--pair", type=int, nargs=2, metavar="K", help="clusters to test, largest first (1 2)")
    add("--inference", choices=["auto", "exact", "sampler"], help="default: exact where possible")
    add("--n-draws", type=int, metavar="N", help="of the sampler (default: 2000)")
    add("--max-depth", type=int, metavar="N", help="split significant clusters again (default: 1)")
    add(
        "--jobs",
        type=int,
        dest="n_jobs",
        metavar="N",
        help="cores; -1 for all (default: 1, and up to 4 for the checks of 1,000 subjects or more)",
    )


def ridge(text: str) -> float | str:
    return text if text == "cv" else float(text)


def count(text: str) -> int | str:
    return text if text == "auto" else int(text)


def _execute(options: argparse.Namespace) -> None:
    from psimf.cli.table_analysis import run_test

    run_test(options)
