"""The sizes of the comparisons, which the methods text states. Quick to import."""

# Of the other models and the twins' fits.
MOST_STARTS = 10
# Twins of each of two cohorts, and their most subjects.
TWINS, LARGEST_TWIN = 8, 5000
