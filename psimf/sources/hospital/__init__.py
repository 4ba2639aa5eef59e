"""A hospital's own export of the common tables."""
