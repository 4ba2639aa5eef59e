"""Models as JSON: parameters only, with no subject's data and no pickle."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from psimf import __version__
from psimf.classes.likelihood import Mixture
from psimf.classes.model import Candidate, ClassModel, CurvePoint, FeatureCheck
from psimf.classes.settings import RANDOM_TERMS, ClassSettings
from psimf.core.errors import InputError
from psimf.core.files import PathLike, write_text
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.covariates import Covariate
from psimf.curves.extent import Span
from psimf.curves.recording import Recording

# Format 1 had no check of dropout and no extent, and named the covariates' rare values.
_KIND, _FORMAT_VERSION = "psimf latent class model", 2
_RECORDS = {"recordings": Recording, "checks": FeatureCheck, "comparison": Candidate}


def save_model(path: PathLike, model: ClassModel, context: dict[str, Any] | None = None) -> None:
    """Write the model. `context` is the caller's own plain data, which `load_model` gives back."""
    if not model.is_shareable:
        raise InputError(
            f"A class's curve comes from fewer than {SMALLEST_GROUP} patients, and the file would "
            "hold it. Fit fewer classes, and save that model."
        )
    saved = {"context": context or {}, "model": asdict(model)}
    saved = json.loads(json.dumps(saved, allow_nan=False, default=lambda x: x.tolist()))
    head = {"kind": _KIND, "format_version": _FORMAT_VERSION, "psimf": __version__}
    write_text(path, json.dumps(head | {"sha256": _checksum(saved)} | saved) + "\n")


def load_model(path: PathLike) -> tuple[ClassModel, dict[str, Any]]:
    name = Path(path).name
    try:
        content = json.loads(Path(path).read_bytes())
        is_model = content["kind"] == _KIND
        is_later = is_model and content["format_version"] > _FORMAT_VERSION
        if is_model and not is_later and content["sha256"] == _checksum(content):
            return _model(content["model"]), content["context"]
    except OSError as error:
        raise InputError(
            f"The model {name} cannot be read: {error.strerror}. Check the path."
        ) from None
    except (ValueError, TypeError, LookupError, RecursionError):
        is_later = False
    if is_later:
        raise InputError(f"{name} was saved by a later psimf; upgrade psimf to open it.")
    raise InputError(
        f"{name} is not a saved latent class model, or it is damaged. Save or copy it again."
    )


def _checksum(content: dict[str, Any]) -> str:
    """Hash the numbers and names, whatever their spacing: one wrong digit would still load."""
    text = json.dumps([content["context"], content["model"]], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _model(saved: dict[str, Any]) -> ClassModel:
    settings = ClassSettings(**_tuples(saved["settings"]))
    arrays = {name: np.array(own, float) for name, own in saved["mixture"].items()}
    features, terms = len(saved["features"]), RANDOM_TERMS[settings.random]
    # An empty array has lost its shape.
    arrays["effects"] = arrays["effects"].reshape(-1, features, settings.degree + 1)
    arrays["loadings"] = arrays["loadings"].reshape(features * terms, features, terms)
    parts: dict[str, Any] = {
        name: tuple(kind(**_tuples(own)) for own in saved[name]) for name, kind in _RECORDS.items()
    }
    parts |= {
        "settings": settings,
        "covariates": tuple(map(Covariate.from_saved, saved["covariates"])),
        "extent": tuple(Span(*own) for own in saved.get("extent", ())),
        "mixture": Mixture(**arrays),
        "covariances": np.array(saved["covariances"], float),
        "curve_points": tuple(CurvePoint(*own) for own in saved["curve_points"]),
    }
    return ClassModel(**_tuples(saved) | parts)


def _tuples(saved: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(own) if isinstance(own, list) else own for name, own in saved.items()}
