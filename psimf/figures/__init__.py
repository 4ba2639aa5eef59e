"""Figures of the method's results. They are built without pyplot, so no display is needed."""
