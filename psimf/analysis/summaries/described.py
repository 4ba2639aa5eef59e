"""What a study says beyond its verdicts."""

from dataclasses import dataclass

from psimf.analysis.summaries.classes import ClassesResult
from psimf.verdict.continuum import Continuum


@dataclass(frozen=True)
class Described:
    """`continua` has the axes of each combination that has a verdict, but no subtypes.

    The subtypes of the `concealed` combinations may not be described.
    """

    continua: dict[str, Continuum]
    judged: list[ClassesResult]
    concealed: list[str]
