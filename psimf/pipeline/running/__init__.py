"""A run as its user meets it: one progress display, the last lines, and clusters."""

# A variable of the environment, set by `psimf run` unless it is --verbose.
CALM = "PSIMF_CALM"
