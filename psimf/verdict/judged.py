"""What `Subtypes.judge` returns, and how it matches labels to subjects."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from psimf.core.errors import InputError, LeftOutWarning
from psimf.reading.frame import get_column
from psimf.verdict.judgement import Judgement
from psimf.verdict.judging import class_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBERS = ("p_gap", "depth", "depth_lower", "depth_upper")


@dataclass(frozen=True)
class JudgedClasses:
    """The judgement of given classes.

    Attributes
    ----------
    pairs : DataFrame
        A row for each two classes: `class_1, class_2, finding, p_gap, depth, depth_lower,
        depth_upper`. The finding is "gap", "overlap", "no_gap", "undecided" or "not_neighbours".
    groups : Series
        The group of each class. Classes share one unless gaps cut them apart. A class that is too
        small to judge, or that straddles subtypes, has none.
    n_groups : int or None
        None unless two classes have a group.
    sentence : str
    """

    judgement: Judgement
    _names: Mapping[str, Any]

    @property
    def pairs(self) -> pd.DataFrame:
        rows = [vars(pair) for pair in self.judgement.pairs]
        table = pd.DataFrame(rows, columns=["class_1", "class_2", "finding", *_NUMBERS])
        for column in ("class_1", "class_2"):
            table[column] = pd.Series([self._names[name] for name in table[column]])
        return table.astype({"finding": object} | dict.fromkeys(_NUMBERS, float))

    @property
    def groups(self) -> pd.Series:
        index = pd.Index([self._names[name] for name in self.judgement.classes], name="class")
        return pd.Series(self.judgement.groups, index, name="group")

    @property
    def n_groups(self) -> int | None:
        return self.judgement.n_groups

    @property
    def sentence(self) -> str:
        return self.judgement.sentence

    def plot(self) -> "Figure":
        """Draw the subjects between each two neighbouring classes, with the three windows."""
        from psimf.figures.judgement import plot_judgement  # Matplotlib is slow to import

        return plot_judgement(self.judgement)

    def __repr__(self) -> str:
        return f"{self.sentence}\n{self.pairs.round(3).to_string(index=False)}"


def classes_of(subjects: np.ndarray, classes: Any) -> list[Any]:
    """Return the class of each subject or None, and warn of labels that match no subject."""
    if not isinstance(classes, pd.Series | Mapping):
        raise InputError(
            "Give the classes as a Series or a mapping from subject to class, such as "
            "pandas.Series(labels, index=subjects)."
        )
    given = get_column(pd.Series(classes).to_frame("class"), "class").dropna()
    pairs = pd.DataFrame(
        {"subject": _ids(given.index), "class": given.to_numpy()}
    ).drop_duplicates()
    if count := pairs["subject"].duplicated().sum():
        raise InputError(f"{count:,} subjects have several classes; give each one.")
    known = dict(zip(pairs["subject"], pairs["class"].tolist(), strict=True))
    found = [known.pop(subject, None) for subject in _ids(pd.Index(subjects))]
    if len(known) == len(pairs):
        raise InputError(
            "No labelled subject is among the fitted ones. Index the classes by subject."
        )
    counts = {
        "labels of unknown subjects were ignored": len(known),
        "subjects have no class": found.count(None),
    }
    if notes := [f"{count:,} {what}" for what, count in counts.items() if count]:
        warnings.warn(LeftOutWarning(f"{'; '.join(notes)}."), stacklevel=3)
    return found


def _ids(index: pd.Index) -> list[str]:
    """Spell an id alike whether it was read as 7, 7.0 or "7"."""
    return list(map(class_name, index.tolist()))
