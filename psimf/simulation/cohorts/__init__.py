"""Cohorts with and without subtypes, on which the verdict is judged."""

from psimf.simulation.cohorts.draws import Cohort, Draw
from psimf.simulation.cohorts.grouped import GROUPED
from psimf.simulation.cohorts.single import SINGLE

__all__ = ["COHORTS", "Cohort", "Draw"]

COHORTS = SINGLE | GROUPED
