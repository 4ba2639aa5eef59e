"""Our own answer: are there subtypes, and how many? docs/subtypes.md describes the method."""
