"""The names of the slower checks, for code that must not import the checks themselves."""

CHECKS = ("stability", "calibration", "sensitivity")
