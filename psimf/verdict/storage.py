"""Models as JSON: parameters only, with no subject's data and no pickle."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from psimf import __version__
from psimf.core.errors import InputError
from psimf.core.files import PathLike, write_text
from psimf.curves.mixed_model import Layout, Population
from psimf.verdict.directions import Probe
from psimf.verdict.membership import Cut
from psimf.verdict.model import Finding, SubtypeModel
from psimf.verdict.scores import Scorer
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.windows import Windows

_KIND, _FORMAT_VERSION = "psimf subtype model", 1


def save_model(path: PathLike, model: SubtypeModel, context: dict[str, Any] | None = None) -> None:
    """`context` is the caller's own plain data, which `load_model` gives back."""
    content = {"kind": _KIND, "format_version": _FORMAT_VERSION, "psimf": __version__}
    content |= {"context": context or {}, "model": asdict(model)}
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
        "settings": VerdictSettings(
            **saved["settings"] | {"adjust": tuple(saved["settings"].get("adjust", ()))}
        ),
        "features": tuple(map(str, saved["features"])),
        "time_range": tuple(map(float, saved["time_range"])),
        "finding": Finding(**saved["finding"]),
        "cuts": [Cut(**_arrays(cut)) for cut in saved["cuts"]],
        "curve_rows": list(map(tuple, saved["curve_rows"])),
    }
    if scorer := saved["scorer"]:
        layout = Layout(**_arrays(scorer["population"]["layout"]))
        population = Population(**_arrays(scorer["population"], layout=layout))
        parts["scorer"] = Scorer(**_arrays(scorer, population=population))
        windows = [Windows(**saved["probe"][null]) for null in ("log_concave", "unimodal")]
        parts["probe"] = Probe(np.array(saved["probe"]["direction"], float), *windows)
    return SubtypeModel(**saved | parts)


def _arrays(saved: dict[str, Any], **parts: Any) -> dict[str, Any]:
    """Lists become arrays, and `parts` replace the entries of their names."""
    return {
        key: np.asarray_chkfinite(value) if isinstance(value, list) else value
        for key, value in (saved | parts).items()
    }


def _check(model: SubtypeModel) -> None:
    """The kernels trust the shapes that they are given."""
    first, last = model.time_range
    fits = [first < last, sorted(model.groups) == list(range(len(model.cuts) + 1))]
    if model.scorer and model.probe:
        population, layout = model.scorer.population, model.scorer.population.layout
        size, count = layout.sizes.sum(), len(model.scorer.sizes)
        by_feature = [*vars(layout).values(), population.noise_variance]
        fits += [array.shape == (len(model.features),) for array in by_feature]
        fits += [array.min() > 0 for array in (layout.sizes, layout.spread, by_feature[-1])]
        fits += [layout.sizes.dtype.kind == "i", population.mean.shape == (size,)]
        fits += [np.linalg.cholesky(population.covariance).shape == (size, size)]
        fits += [model.scorer.loadings.shape == (size, count)]
        fits += [part.direction.shape == (count,) for part in (model.probe, *model.cuts)]  # type: ignore[attr-defined]
        fits += [
            0 <= cut.parent <= place
            and 0 < cut.lower < len(cut.centres) == len(cut.shares)
            and min(cut.variance, *cut.shares) > 0
            for place, cut in enumerate(model.cuts)
        ]
    if not all(fits) or (model.cuts and not model.scorer):
        raise ValueError
    model.summary()
