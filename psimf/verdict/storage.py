"""Models as JSON: parameters only, with no subject's data and no pickle."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from psimf import __version__
from psimf.core.binning import Histogram
from psimf.core.errors import InputError
from psimf.core.files import PathLike, write_text
from psimf.core.privacy import masked_count
from psimf.curves.covariates import Covariate
from psimf.curves.extent import Span
from psimf.curves.layout import Layout
from psimf.curves.mixed_model import Population
from psimf.curves.recording import Recording
from psimf.curves.wild import Fence
from psimf.verdict.finding import Finding
from psimf.verdict.judgement import Pair
from psimf.verdict.membership import CurvedCut, Cut
from psimf.verdict.model import SubtypeModel
from psimf.verdict.pieces import Pieces
from psimf.verdict.probes import Probe, Tube
from psimf.verdict.scores import Scorer, Scores
from psimf.verdict.settings import SCALES, VerdictSettings
from psimf.verdict.windows import Windows

# Format 1 had only raw and log values, straight cuts, and no covariates or fences.
# Format 2 had no evidence for each cut and no extent, and named the covariates' rare values.
_KIND, _FORMAT_VERSION = "psimf subtype model", 3


def save_model(path: PathLike, model: SubtypeModel, context: dict[str, Any] | None = None) -> None:
    """`context` is the caller's own plain data, which `load_model` gives back."""
    content = {"kind": _KIND, "format_version": _FORMAT_VERSION, "psimf": __version__}
    saved = asdict(model)
    saved["finding"]["n_wild"] = masked_count(model.finding.n_wild)
    content |= {"context": context or {}, "model": saved}
    write_text(path, json.dumps(content, allow_nan=False, default=lambda x: x.tolist()) + "\n")


def load_model(path: PathLike) -> tuple[SubtypeModel, dict[str, Any]]:
    name = Path(path).name
    try:
        content = json.loads(Path(path).read_bytes())
        if content["kind"] != _KIND:
            raise ValueError
        if content["format_version"] <= _FORMAT_VERSION:
            model = _model(content["model"])
            _check(model)
            return model, dict(content["context"])
    except OSError as error:
        raise InputError(
            f"The model {name} cannot be read: {error.strerror}. Check the path."
        ) from None
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(
            f"{name} is not a saved subtype model, or it is damaged. Save or copy it again."
        ) from None
    raise InputError(f"{name} was saved by a later psimf; upgrade psimf to open it.")


def _model(saved: dict[str, Any]) -> SubtypeModel:
    parts: dict[str, Any] = {
        "settings": VerdictSettings(**saved["settings"]),
        "features": tuple(map(str, saved["features"])),
        "time_range": tuple(map(float, saved["time_range"])),
        "finding": Finding(**saved["finding"]),
        "cuts": list(map(_cut, saved["cuts"])),
        "curve_rows": list(map(tuple, saved["curve_rows"])),
        "fences": tuple(Fence(**fence) for fence in saved.get("fences", ())),
        "extent": tuple(Span(*own) for own in saved.get("extent", ())),
        "gaps": tuple(
            Pair(**gap | {"histogram": Histogram(*gap["histogram"])})
            for gap in saved.get("gaps", ())
        ),
    }
    if scorer := saved["scorer"]:
        parts["scorer"] = Scorer(**_arrays(scorer, population=_population(scorer["population"])))
        probe = saved["probe"]
        windows = [Windows(**probe[null]) for null in ("log_concave", "unimodal")]
        tube = probe.get("tube") and Tube(**_arrays(probe["tube"]))
        parts["probe"] = Probe(np.array(probe["direction"], float), windows[0], windows[1], tube)
    return SubtypeModel(**saved | parts)


def _cut(saved: dict[str, Any]) -> Cut | CurvedCut:
    if "pieces" in saved:
        return CurvedCut(**_arrays(saved, pieces=Pieces(**_arrays(saved["pieces"]))))
    return Cut(**_arrays(saved))


def _population(saved: dict[str, Any]) -> Population:
    layout = saved["layout"]
    if "recordings" in layout:
        layout["recordings"] = tuple(Recording(**_tuples(own)) for own in layout["recordings"])
    covariates = tuple(map(Covariate.from_saved, saved.get("covariates", ())))
    layout = Layout(**Layout.upgraded(_arrays(layout)))
    return Population(**_arrays(saved, layout=layout, covariates=covariates))


def _tuples(saved: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(x) if isinstance(x, list) else x for key, x in saved.items()}


def _arrays(saved: dict[str, Any], **parts: Any) -> dict[str, Any]:
    """Lists become arrays, and `parts` replace the entries of their names."""
    return {
        key: np.asarray_chkfinite(value) if isinstance(value, list) else value
        for key, value in (saved | parts).items()
    }


def _check(model: SubtypeModel) -> None:
    """Refuse what does not fit together: the kernels trust the shapes that they are given."""
    first, last = model.time_range
    fits = [first < last, sorted(model.groups) == list(range(len(model.cuts) + 1))]
    fits += [0 <= cut.parent <= place for place, cut in enumerate(model.cuts)]
    if model.scorer and model.probe:
        population, layout = model.scorer.population, model.scorer.population.layout
        size, count = layout.sizes.sum(), len(model.scorer.sizes)
        spreads = np.array([recording.spread for recording in layout.recordings])
        by_feature = layout.sizes, spreads, population.noise_variance
        fits += [x.shape == (len(model.features),) and x.min() > 0 for x in by_feature]
        fits += [layout.sizes.dtype.kind == "i", population.mean.shape == (size,)]
        fits += [np.linalg.cholesky(population.covariance).shape == (size, size)]
        fits += [model.scorer.loadings.shape == (size, count)]
        fits += [len(model.fences) in (0, len(model.features))]
        fits += [len(model.gaps) in (0, len(model.cuts))]
        fits += [
            own.scale in SCALES and len(own.thresholds) == max(len(own.levels) - 1, 0)
            for own in layout.recordings
        ]
        columns = sum(own.width for own in population.covariates)
        fits += [np.shape(population.effects) == ((columns, size) if columns else ())]  # type: ignore[arg-type]
        model.probe.positions(np.zeros((1, count)))
        with np.errstate(all="ignore"):
            unseen = model.probabilities(Scores(np.zeros((1, count)), np.eye(count)[None] / 2))
        fits += [bool(np.isfinite(unseen).all())]
    if not all(fits) or (model.cuts and not model.scorer):
        raise ValueError
    model.summary()
    np.array([span[1:] for span in model.extent], float)
