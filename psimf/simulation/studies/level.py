"""Studies with no subtypes, where a valid test rejects 5% of the time."""

from collections.abc import Sequence
from typing import Any

from numpy.random import Generator

from psimf.selective.inference.selective import selective_test
from psimf.selective.whitening import whiten
from psimf.simulation.design import Model, Outcomes, Setting, Source, pvalue_of

_REPLICATES = 100
_SUBSET = 100


def wald(sources: Sequence[Source], most: int) -> list[Setting]:
    """Figure 1 of the paper, which names no kernel."""

    def run(model: Model, rng: Generator) -> Outcomes:
        result = selective_test(whiten(model.coefficients(rng)), "kmeans")
        return {"p_wald": result.wald_pvalue, "p_selective": result.pvalue}

    n = min(500, most)
    return [
        Setting(
            {"source": source.name, "clustering": "kmeans", "n": n},
            _REPLICATES,
            Model(source, n, visits=11, has_noise=False),
            run,
        )
        for source in sources
    ]


def type_one_error(sources: Sequence[Source], most: int) -> list[Setting]:
    return _large_samples(sources, most, ("rational_quadratic", "periodic", "local_periodic"))


def misspecification(sources: Sequence[Source], most: int) -> list[Setting]:
    processes = ("wiener_process", "exponential_brownian_motion", "ornstein_uhlenbeck")
    return _large_samples(sources, most, processes)


def _large_samples(sources: Sequence[Source], most: int, processes: Sequence[str]) -> list[Setting]:
    def run(model: Model, rng: Generator) -> Outcomes:
        white = whiten(model.coefficients(rng))
        # The text tests all subjects. The scripts whiten them all, and test a random 100.
        samples = {"p_all": white, "p_subset": rng.choice(white, _SUBSET, replace=False)}
        return {
            name: selective_test(X, model.source.clustering).pvalue for name, X in samples.items()
        }

    models = [Model(source, min(10_000, most), name) for source in sources for name in processes]
    return [Setting(_labels(model), _REPLICATES, model, run) for model in models]


def visit_loss(sources: Sequence[Source], most: int) -> list[Setting]:
    """The paper gives no sample size: at 500, estimating the covariance hardly matters."""

    def run(model: Model, rng: Generator) -> Outcomes:
        return {"p_selective": pvalue_of(model.coefficients(rng), model.source.clustering)[0]}

    models = [
        Model(source, min(500, most), process, visits=100, loss=loss)
        for source in sources
        for process in ("gaussian", "rational_quadratic", "local_periodic")
        for loss in (0.1, 0.3, 0.5, 0.7)
    ]
    return [
        Setting(_labels(model) | {"loss": model.loss}, _REPLICATES, model, run) for model in models
    ]


def visits(sources: Sequence[Source], most: int) -> list[Setting]:
    """Ours: few visits give some subjects far noisier coefficients than others."""

    def run(model: Model, rng: Generator) -> Outcomes:
        coefficients = model.coefficients(rng)
        return {f"p_{name}": pvalue_of(coefficients, name)[0] for name in ("ward", "energy")}

    models = [
        Model(source, 100, visits=count)
        for source in sources
        for count in (5, 7, 9, 12, 15, 20, 30)
    ]
    return [
        Setting(
            {"source": model.source.name, "n": model.n, "visits": model.visits}, 2000, model, run
        )
        for model in models
    ]


def _labels(model: Model) -> dict[str, Any]:
    source = model.source
    return {
        "source": source.name,
        "clustering": source.clustering,
        "process": model.process,
        "n": model.n,
    }
