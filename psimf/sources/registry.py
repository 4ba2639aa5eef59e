"""Every source, by the setting that holds its path."""

from psimf.sources.mimic.source import MIMIC_SOURCE

SOURCES = {source.name: source for source in (MIMIC_SOURCE,)}
