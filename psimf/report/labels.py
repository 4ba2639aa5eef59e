"""The words that differ from one study to another."""

from collections.abc import Sequence
from typing import NamedTuple


class Words(NamedTuple):
    """What a study calls its subjects, and the heading of the strata that it analyses in turn."""

    subjects: str = "subjects"
    strata: str = "Cohort"


STAYS_BY_STAGE = Words("stays", "Stages")


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
