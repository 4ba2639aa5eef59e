"""The studies by name. Each maps the sources and the largest sample size to its settings."""

from psimf.simulation.design import Study
from psimf.simulation.studies import branches, level, power, verdict

STUDIES: dict[str, Study] = {
    "wald": level.wald,
    "flattening": power.flattening,
    "type_one_error": level.type_one_error,
    "power_by_size": power.by_size,
    "power_by_difference": power.by_difference,
    "misspecification": level.misspecification,
    "visit_loss": level.visit_loss,
    "heterogeneity": branches.heterogeneity,
    "three_clusters": branches.three_clusters,
    "finite_sample": power.finite_sample,
    "visits": level.visits,
    "subtypes": verdict.subtypes,
}
