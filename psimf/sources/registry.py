"""Every source, by the setting that holds its path."""

from psimf.sources.eicu.source import EICU_SOURCE
from psimf.sources.hospital.source import HOSPITAL_SOURCE
from psimf.sources.mimic.source import MIMIC_SOURCE

SOURCES = {source.name: source for source in (MIMIC_SOURCE, EICU_SOURCE, HOSPITAL_SOURCE)}
