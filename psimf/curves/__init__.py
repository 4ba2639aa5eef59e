"""Curves at irregular times, their bases, and the mixed model that pools them."""
