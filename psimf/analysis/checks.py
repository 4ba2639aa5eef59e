"""The slower checks of a run: those of the paper's test, and the verdict's. Quick to import."""

from psimf.selective.checks import names

CHECKS = (*names.CHECKS, "detectable")
