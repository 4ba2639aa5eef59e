"""The figures of the simulation studies."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from psimf.figures.simulations import illustrations, quantiles, rates, verdicts
from psimf.figures.simulations.results import Results

_LARGE_SAMPLES = {"p_all": "All subjects", "p_subset": "A random 100"}

FIGURES: dict[str, Callable[[Results], Figure]] = {
    "wald": quantiles.wald,
    "flattening": illustrations.flattening,
    "type_one_error": partial(quantiles.by_process, outcomes=_LARGE_SAMPLES),
    "power_by_size": partial(rates.power, x="n", x_label="Subjects"),
    "power_by_difference": partial(rates.power, x="level", x_label="Group means, + and \u2212"),
    "misspecification": partial(quantiles.by_process, outcomes=_LARGE_SAMPLES),
    "visit_loss": quantiles.visit_loss,
    "heterogeneity": rates.heterogeneity,
    "three_clusters": illustrations.three_clusters,
    "finite_sample": rates.finite_sample,
    "visits": rates.visits,
    "subtypes": verdicts.claims,
}
