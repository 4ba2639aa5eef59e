"""What a fit has learned, with nothing about any one subject, and its JSON file."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from psimf.core.arrays import Floats
from psimf.core.files import PathLike
from psimf.core.model_files import read_model, with_tuples, write_model
from psimf.core.privacy import Histogram, masked_count
from psimf.curves.cautions import Span
from psimf.curves.covariates import Covariate
from psimf.curves.design import Layout
from psimf.curves.mixed_model import MixedModel
from psimf.curves.observation_model import ObservationModel
from psimf.curves.outliers import Fence, drop_outliers
from psimf.curves.trajectories import Trajectories
from psimf.verdict.finding import Finding, headline, sentence
from psimf.verdict.judgement import Pair
from psimf.verdict.mean_curves import COLUMNS
from psimf.verdict.membership import CurvedCut, Cut, probabilities
from psimf.verdict.projections import GaussianMixture, Projection, Tube
from psimf.verdict.scores import Scorer, Scores
from psimf.verdict.settings import SCALES, VerdictSettings
from psimf.verdict.windows import Windows

# Format 1 had only raw and log values, straight cuts, and no covariates or fences.
# Format 2 had no evidence for each cut and no extent, and named the covariates' rare values.
_KIND, _FORMAT_VERSION = "subtype model", 3


@dataclass(frozen=True, eq=False)
class SubtypeModel:
    """`scorer` and `probe` are None if there were too few subjects.

    `probe` is the first cut's, or with no subtypes the most promising one.
    `groups` lists the cuts' groups by subtype, from the largest. `gaps` has each cut's evidence.
    """

    settings: VerdictSettings
    features: tuple[str, ...]
    time_range: tuple[float, float]
    time_label: str
    finding: Finding
    scorer: Scorer | None = None
    probe: Projection | None = None
    cuts: list[Cut | CurvedCut] = field(default_factory=list)
    groups: list[int] = field(default_factory=lambda: [0])
    curve_rows: list[tuple[Any, ...]] = field(default_factory=list)
    fences: tuple[Fence, ...] = ()
    gaps: tuple[Pair, ...] = ()
    extent: tuple[Span, ...] = ()

    def without(self, covariate: str) -> "SubtypeModel":
        """Return the model at this covariate's average, for subjects of unseen levels."""
        settings = replace(
            self.settings, adjust=tuple(n for n in self.settings.adjust if n != covariate)
        )
        return replace(
            self, settings=settings, scorer=self.scorer and self.scorer.without(covariate)
        )

    def drop_outliers(self, curves: Trajectories) -> tuple[Trajectories, list[int]]:
        """Return the curves without their wild values, and how many each feature had."""
        return drop_outliers(curves, self.fences)

    def scores(self, curves: Trajectories) -> Scores:
        if self.scorer is None or not len(curves):
            return Scores(np.zeros((len(curves), 0)), np.zeros((len(curves), 0, 0)))
        return self.scorer.scores(self.drop_outliers(curves)[0])

    def probabilities(self, scores: Scores) -> Floats:
        """A column for each subtype. The labels are `argmax(axis=1) + 1`."""
        if not len(scores):
            return np.zeros((0, len(self.groups)))
        return probabilities(self.cuts, scores)[:, self.groups]

    def mean_curves(self) -> pd.DataFrame:
        return pd.DataFrame(self.curve_rows, columns=list(COLUMNS)).astype({"feature": object})

    def summary(self) -> dict[str, Any]:
        """Plain data, for JSON and tables."""
        summary = vars(self.finding) | {
            "n_subtypes": len(self.groups),
            "alpha": self.settings.alpha,
            "features": list(self.features),
            "are_components_fixed": self.settings.n_components != "auto",
            **dict.fromkeys(("scales", "n_splines", "n_components")),
        }
        if self.scorer:
            layout = self.scorer.population.layout
            summary["scales"] = [recording.scale for recording in layout.recordings]
            summary["n_splines"] = layout.sizes.tolist()
            summary["n_components"] = len(self.scorer.sizes)
        words = headline(self.finding), sentence(self.finding, self.settings.alpha)
        return summary | {"headline": words[0], "sentence": words[1]}


def save_model(path: PathLike, model: SubtypeModel, context: dict[str, Any] | None = None) -> None:
    """`context` is the caller's own plain data, which `load_model` gives back."""
    saved = asdict(model)
    saved["finding"]["n_wild"] = masked_count(model.finding.n_wild)
    write_model(path, _KIND, _FORMAT_VERSION, {"context": context or {}, "model": saved})


def load_model(path: PathLike) -> tuple[SubtypeModel, dict[str, Any]]:
    return read_model(path, _KIND, _FORMAT_VERSION, lambda file: _checked(_model(file["model"])))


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
        parts["probe"] = Projection(
            np.array(probe["direction"], float), windows[0], windows[1], tube
        )
    return SubtypeModel(**saved | parts)


def _cut(saved: dict[str, Any]) -> Cut | CurvedCut:
    if "pieces" in saved:
        return CurvedCut(**_arrays(saved, pieces=GaussianMixture(**_arrays(saved["pieces"]))))
    return Cut(**_arrays(saved))


def _population(saved: dict[str, Any]) -> MixedModel:
    layout = saved["layout"]
    if "recordings" in layout:
        layout["recordings"] = tuple(
            ObservationModel(**with_tuples(own)) for own in layout["recordings"]
        )
    covariates = tuple(map(Covariate.from_saved, saved.get("covariates", ())))
    layout = Layout(**Layout.upgraded(_arrays(layout)))
    return MixedModel(**_arrays(saved, layout=layout, covariates=covariates))


def _arrays(saved: dict[str, Any], **parts: Any) -> dict[str, Any]:
    """Lists become arrays, and `parts` replace the entries of their names."""
    return {
        key: np.asarray_chkfinite(value) if isinstance(value, list) else value
        for key, value in (saved | parts).items()
    }


def _checked(model: SubtypeModel) -> SubtypeModel:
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
    return model
