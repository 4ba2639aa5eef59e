"""One study's results, as its figures need them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from psimf.core.arrays import Floats
from psimf.curves.trajectories import Trajectories
from psimf.figures.style import BLUE, VERMILION
from psimf.simulation.design import Setting
from psimf.simulation.runner import generator

SOURCE_COLOURS = {"text": VERMILION, "scripts": BLUE}


@dataclass(frozen=True, eq=False)
class Results:
    study: str
    seed: int
    settings: list[Setting]
    records: pd.DataFrame
    summary: pd.DataFrame

    def where(self, **labels: Any) -> list[Setting]:
        return [setting for setting in self.settings if labels.items() <= setting.labels.items()]

    def levels(self, label: str) -> list[Any]:
        return list(dict.fromkeys(setting.labels[label] for setting in self.settings))

    def values(self, setting: Setting, outcome: str) -> Floats:
        chosen = (self.records["setting"] == setting.name) & (self.records["outcome"] == outcome)
        return self.records[chosen].sort_values("replicate")["value"].to_numpy()

    def example(self, setting: Setting, replicate: int = 0) -> Trajectories:
        return setting.model.draw(generator(self.seed, self.study, setting, replicate))


def source_label(source: str, clustering: str | None = None) -> str:
    whose = "Paper's text" if source == "text" else "Authors' scripts"
    return f"{whose} ({clustering})" if clustering else whose
