"""The words that differ from one study to another, and the names of its checks. Quick to import."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from psimf.cohort.features import is_staged

CHECKS = ("stability", "calibration", "sensitivity", "detectable")


class Words(NamedTuple):
    """What a study calls its subjects, a stratum and several, and the start of its curves.

    `strata` heads the column of what it analyses in turn, and `time` those of times.
    """

    subjects: str = "subjects"
    strata: str = "Cohort"
    stratum: str = "stratum"
    plural: str = "strata"
    time_zero: str = ""
    time: str = "day"

    @property
    def is_staged(self) -> bool:
        return self.stratum == "stage"


STAYS_BY_STAGE = Words("stays", "Stages", "stage", "stages", "ICU admission")


class Grouped(NamedTuple):
    singular: str
    plural: str
    title: str


THIRDS = ("score_1", "score_2", "score_3")
# The kinds of grouping.
GROUPINGS = {
    "clusters": Grouped("cluster", "clusters", "the paper's clusters"),
    "subtypes": Grouped("subtype", "subtypes", "our subtypes"),
    "frozen": Grouped("frozen", "frozen subtypes", "the frozen subtypes"),
    "fitted": Grouped("fitted class", "classes", "the fitted classes"),
    "given": Grouped("given class", "classes", "the given classes"),
    "frozen_classes": Grouped("frozen class", "frozen classes", "the frozen classes"),
    **{
        kind: Grouped(f"score {kind[-1]},", "thirds", f"the thirds of score {kind[-1]}")
        for kind in THIRDS
    },
}


def is_detailed(settings: Mapping[str, Any]) -> bool:
    """Whether the workflow was asked for what a paper on classes or scores needs."""
    classes, outcomes = settings.get("classes", {}), settings["outcomes"]
    asked = [classes.get("fit"), classes.get("file"), settings.get("covariates", {}).get("file")]
    return any([*asked, outcomes.get("subgroups"), outcomes.get("scores")])


def words_of(settings: Mapping[str, Any], time_zero: str = "ICU admission") -> Words:
    words = STAYS_BY_STAGE if is_staged(settings["staging"]) else Words("stays")
    return words._replace(time_zero=time_zero)
