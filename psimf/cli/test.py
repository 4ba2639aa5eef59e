"""`psimf test`: the options of `psimf.analyse` on the command line, and where its results go."""

import argparse
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError, LeftOutWarning, PsimfWarning
from psimf.core.files import write_csv, write_text

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
_OUTPUTS = ("out", "report", "json", "labels", "all_subjects", "plots")
_NO_OPTIONS = ("command", "execute", "snakemake_arguments", "file", "subjects", *_OUTPUTS)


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

    add = parser.add_argument_group("reading the file").add_argument
    for role, text in {
        "subject": "default: subject",
        "time": "default: time, or the times in headers like day1, day2",
        "value": "default: value; repeat it if each feature has a column",
        "feature": "default: feature, if there is one",
    }.items():
        add(f"--{role}", action="append", default=[], metavar="COLUMN", help=text)
    add("--subjects", type=Path, metavar="FILE", help="a table with a row for each subject")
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

    # Unset options stay out of the namespace, so that the defaults live in the estimators alone.
    unset = {"argument_default": argparse.SUPPRESS}
    add = parser.add_argument_group("both answers", **unset).add_argument
    add("--time-range", type=float, nargs=2, metavar=("FROM", "TO"), help="for dates, in days")
    add("--align", choices=["first_visit", "none"], help="default: first_visit for dates only")
    add("--log", action="store_true", help="analyse the logarithm of the values")
    add("--alpha", type=float, help="the significance level (default: 0.05)")
    add("--seed", type=int, dest="random_state", metavar="S", help="default: 0")

    add = parser.add_argument_group("the verdict on subtypes").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--adjust", **repeated, metavar="COLUMN", help="seek subtypes beyond this covariate")
    add(
        "--scale",
        **repeated,
        metavar="[FEATURE=]SCALE",
        help="auto (default), raw, log, bounded, ordinal or count; repeat it for each feature",
    )
    for name in ("n-splines", "n-components"):
        add(f"--{name}", type=count, metavar="N|auto", help="as in psimf.Subtypes (default: auto)")
    add("--max-subtypes", type=int, metavar="K", help="default: 8")

    add = parser.add_argument_group("the paper's test", **unset).add_argument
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

    group = parser.add_argument_group("classes and outcome")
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
    effects = ["none", "intercept", "line", "quadratic"]
    add("--random", choices=effects, help="effects within the fitted classes (default: none)")
    add("--noise", choices=["shared", "by_class"], help="its variance in the fitted classes")
    for name, default in {"degree": 2, "max-classes": 6, "n-starts": 20}.items():
        add(f"--{name}", type=int, metavar="N", help=f"of the fitted classes (default: {default})")
    add("--outcome", metavar="COLUMN", help="yes or no: give the risk along the axes and by class")
    add("--outcome-time", metavar="COLUMN", help="the time of the outcome, or of the last contact")
    add("--outcome-event", metavar="CODE", help="that code is the event, 0 is none, others compete")
    add("--outcome-entry", metavar="COLUMN", help="the time from which a subject is at risk")
    add("--landmark", type=float, metavar="TIME", help="curves end, and risk starts, at that time")
    add(
        "--horizon",
        type=float,
        metavar="TIME",
        help="of the risks (default: one that a fifth reach)",
    )
    add(
        "--covariates",
        **_SEVERAL,
        metavar="COLUMN",
        help="describe by these, and adjust the ratios",
    )
    add("--subgroups", **_SEVERAL, metavar="COLUMN", help="give ratios within their levels")
    add(
        "--reference",
        metavar="CLASS",
        help="compare the classes with this one (default: the first)",
    )

    add = parser.add_argument_group("validation").add_argument
    add("--validate", type=Path, metavar="FILE", help="a second cohort, with the same columns")
    add("--validate-subjects", type=Path, metavar="FILE", help="its table of subjects")
    add("--model", type=Path, metavar="FILE", help="validate another site's models/all.json here")

    add = parser.add_argument_group("how far to trust the answers").add_argument
    add("--diagnostics", action="store_true", help="look for assumptions that fail (always done)")
    add("--stability", action="store_true", help="repeat the test on subsamples")
    add("--calibration", action="store_true", help="measure false positives on similar data")
    add("--sensitivity", action="store_true", help="also try ward, log and the finite-sample test")
    add("--checks", action="store_true", help="all of these, and the least detectable separation")
    add("--runs", type=int, metavar="N", help="subsamples (100) and simulated cohorts (200)")
    add("--patient", metavar="COLUMN", help="the patient, if one can give several subjects")
    add("--describe", **_SEVERAL, metavar="COLUMN", help="summarise these by group")

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help="write the page, its tables and its figures there")
    add("--report", type=Path, metavar="FILE.html", help="write all answers to one shareable page")
    add("--json", action="store_true", help="print the results as JSON")
    add(
        "--labels", type=Path, metavar="FILE", help="save each subject's cluster and subtype as CSV"
    )
    add("--all-subjects", action="store_true", help="also label those too sparse for a cluster")
    add("--plots", type=Path, metavar="DIR", help="save the plots, which show single subjects")


def ridge(text: str) -> float | str:
    return text if text == "cv" else float(text)


def count(text: str) -> int | str:
    return text if text == "auto" else int(text)


def _execute(given: argparse.Namespace) -> None:
    from psimf.one_table.analysis import TableAnalysis, messages  # slow to import
    from psimf.one_table.inputs import Options
    from psimf.one_table.printing import as_json, as_text

    options, is_on_screen = Options.of(**_keywords(given)), False
    _check_paths(given)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", PsimfWarning)
        warnings.simplefilter("ignore", LeftOutWarning)  # has its own lines
        try:
            analysis = TableAnalysis.read(given.file, given.subjects, options)
            analysis.fit(caught)
            try:
                analysis.describe()
                _save(analysis, given, "labels")  # before the checks, which can take long
                analysis.check()
                _save(analysis, given, "plots", "report", "out")
            finally:  # even after Ctrl-C
                analysis.collect_warnings(caught)
                print(as_json(analysis) if given.json else as_text(analysis), flush=True)
            is_on_screen = sys.stdout.isatty() and not given.json
        finally:
            for message in [] if is_on_screen else messages(caught):
                print(f"psimf: {message}", file=sys.stderr)
    if faults := [*filter(None, [analysis.test_error]), *analysis.faults]:
        raise InputError(" ".join(faults))  # a missing verdict alone leaves the exit code 0


def _keywords(given: argparse.Namespace) -> dict[str, Any]:
    keywords = {name: x for name, x in vars(given).items() if name not in _NO_OPTIONS and x != []}
    for role in keywords.keys() & {"subject", "time", "feature"}:
        if len(names := keywords[role]) > 1:
            raise InputError(f"--{role} is given {len(names)} times; only --value can be repeated.")
        keywords[role] = names[0]
    scales = dict(scale.rpartition("=")[::2] for scale in given.scale)
    return keywords | {"scale": scales, "progress": sys.stderr.isatty()}


def _save(analysis: Any, given: argparse.Namespace, *outputs: str) -> None:
    from psimf.one_table.results import Results

    results = Results(analysis)
    writers = {
        "labels": lambda path: _save_labels(results.labels, path, given.all_subjects),
        "plots": lambda path: _save_plots(analysis, path),
        "report": lambda path: write_text(path, results._page()),
        "out": results.save,
    }
    for name in outputs:
        if path := getattr(given, name):
            with analysis.keeping(f"--{name} was not written."):
                writers[name](path)


def _save_labels(labels: Any, path: Path, all_subjects: bool) -> None:
    """By default only subjects with a cluster have a row: programs rely on that column."""
    if all_subjects or "cluster" in labels:
        write_csv(path, (labels if all_subjects else labels.dropna(subset="cluster")).reset_index())


def _save_plots(analysis: Any, folder: Path) -> None:
    from psimf.figures import paper_test, style, verdict
    from psimf.one_table.printing import prognosis_of

    figures = {}
    if test := analysis.test:
        figures = {"curves": test.result_.plot_curves(), "scatter": test.result_.plot_scatter()}
        if test.result_.truncation is not None:
            figures["truncation"] = test.result_.plot_truncation()
        if found := analysis.checks.get("stability"):
            figures["stability"] = paper_test.plot_stability(
                {"": vars(found) | found.to_dict()}, test.alpha
            )
        if found := analysis.checks.get("calibration"):
            figures["calibration"] = paper_test.plot_calibration({"": found.pvalues})
    for name in ("curves", "windows", "density") if analysis.verdict else ():
        with suppress(InputError):  # too few subjects, as the verdict says
            figures[f"subtype_{name}"] = getattr(analysis.verdict, f"plot_{name}")()
    if (axes := analysis.continuum) and axes.axes:
        figures["axes"] = verdict.plot_axes(axes)
        if (risks := prognosis_of(analysis)) and any(risks.axes):
            figures["risks"] = verdict.plot_risks(risks, axes)
    if (judged := analysis.classes and analysis.classes.result) and judged.neighbours:
        figures["classes"] = verdict.plot_judgement(judged.judgement)
    if judged and judged.fit:
        figures["fitted"] = verdict.plot_fitted_classes(judged.fit)
    for name, figure in figures.items():
        style.save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"])


def _check_paths(options: argparse.Namespace) -> None:
    if list(map(str, (options.file, options.subjects, options.classes_file))).count("-") > 1:
        raise InputError("Only one file can come from standard input; save the other.")
    if options.report and options.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report is {options.report}; name a file that ends in .html.")
    taken = {options.file.resolve(): "the input file"}
    for name in ("classes_file", "subjects", "validate", "validate_subjects", "model"):
        if path := getattr(options, name):
            taken[path.resolve()] = f"the file of {name.split('_')[0]}"
    for option, path in (("--labels", options.labels), ("--report", options.report)):
        if not path:
            continue
        if other := taken.get(path.resolve()):
            raise InputError(f"{option} would overwrite {other}; choose another name.")
        if path.is_dir():
            raise InputError(f"{option} is the folder {path}; name a file.")
        _require_writable(path.parent, option)
        taken[path.resolve()] = f"the file of {option}"
    for option, folder in (("--plots", options.plots), ("--out", options.out)):
        if folder:
            _require_writable(folder, option)


def _require_writable(folder: Path, option: str) -> None:
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(f"{nearest} is no folder that can be written to; correct {option}.")
