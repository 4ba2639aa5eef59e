"""A run as its user meets it: jobs that start at once, one progress display, and the last lines."""

# A variable of the environment, set by `psimf run` unless it is --verbose.
CALM = "PSIMF_CALM"
