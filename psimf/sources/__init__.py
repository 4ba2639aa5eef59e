"""The databases that the workflow reads, each turned into the same common tables."""
