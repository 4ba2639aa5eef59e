"""Selective and Wald p-values for a pair of clusters."""
