"""The files on axes, classes and prediction that may be shared; see docs/outputs.md."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple

from psimf.analysis.summaries.classes import ClassesResult
from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.prediction import Prognosis
from psimf.core.files import PathLike
from psimf.report.labels import GROUPINGS, Words
from psimf.report.tables import Table, publish, value_of
from psimf.verdict.continuum import Continuum

_KIND_OF = {own.title: kind for kind, own in GROUPINGS.items()}
_PAIR = "class_1 class_2 finding p_gap depth depth_lower depth_upper"
_FIT = (
    "n_classes status log_likelihood n_parameters aic bic entropy lowest_mean_probability "
    "n_starts n_at_best twin_bic twin_entropy"
)
_DIFFERENCE = ("scores", "classes", "difference", "lower", "upper")


def axes(path: PathLike, data: str, continua: Mapping[str, Continuum]) -> None:
    rows = [
        (name, axis.number, axis.name, *axis.ends, axis.share, *point, axis.correlation)
        for name, continuum in continua.items()
        for axis in continuum.axes
        for point in axis.curves
    ]
    columns = "combination axis name low_end high_end share feature day p10 p50 p90 correlation"
    publish(path, data, rows, columns)


def axis_risks(
    path: PathLike, data: str, prognoses: Sequence[Prognosis], continua: Mapping[str, Continuum]
) -> None:
    rows = [
        (found.combination, found.outcome, axis.number, *axis.ends, *astuple(own))
        for found in prognoses
        for axis, risks in zip(continua[found.combination].axes, found.axes, strict=False)
        for own in risks
    ]
    columns = "combination outcome axis low_end high_end percentiles risk lower upper"
    publish(path, data, rows, columns)


def prediction(path: PathLike, data: str, prognoses: Sequence[Prognosis]) -> None:
    measures = [f"{measure}.{part}" for measure in ("auc", "explained") for part in _DIFFERENCE]
    rows = [
        (
            *(found.combination, _KIND_OF[own.classes], found.outcome, own.favours),
            *(value_of(own, name) for name in measures),
        )
        for found in prognoses
        for own in found.contests
    ]
    columns = f"combination grouping outcome favours {' '.join(measures).replace('.', '_')}"
    publish(path, data, rows, columns)


def classes(path: PathLike, data: str, judged: Sequence[ClassesResult]) -> None:
    publish(
        path,
        data,
        judged,
        "combination grouping n_classes judgement.n_groups sentence cautions",
        grouping=lambda own: _KIND_OF[own.title],
        n_classes=lambda own: own.judgement and len(own.judgement.classes),
        cautions=lambda own: " ".join(own.all_cautions),
    )


def class_pairs(path: PathLike, data: str, judged: Sequence[ClassesResult]) -> None:
    rows = [
        (own.combination, _KIND_OF[own.title], *(getattr(pair, name) for name in _PAIR.split()))
        for own in judged
        for pair in (own.judgement.pairs if own.judgement else ())
    ]
    publish(path, data, rows, f"combination grouping {_PAIR}")


def class_models(path: PathLike, data: str, judged: Sequence[ClassesResult]) -> None:
    rows = [
        (
            own.combination,
            *(getattr(row, name) for name in _FIT.split()),
            " + ".join(map(str, row.sizes)),
        )
        for own in judged
        for row in (own.fit.comparison if own.fit else ())
    ]
    publish(path, data, rows, f"combination {_FIT} sizes")


def class_curves(path: PathLike, data: str, judged: Sequence[ClassesResult]) -> None:
    rows = [(own.combination, *point) for own in judged if own.fit for point in own.fit.curves]
    publish(path, data, rows, "combination class feature day mean lower upper")


def table(judged: Sequence[ClassesResult], dataset: Dataset, words: Words) -> Table[ClassesResult]:
    """The judgement of the classes that the settings asked for."""
    rows = [own for own in judged if _KIND_OF[own.title] != "clusters"]
    return Table(
        f"Are the classes separate? Our judgement on {dataset.name}"
        + f" ({dataset.stamp})" * dataset.synthetic,
        rows,
        [
            (words.strata, "combination", ""),
            ("Classes", lambda own: _KIND_OF[own.title], "words"),
            ("Judgement", "sentence", "words"),
        ],
        [f"{own.combination}, {own.title}: {text}" for own in rows for text in own.all_cautions],
    )
