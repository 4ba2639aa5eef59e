"""Run a study's replicates in chunks, and summarise them."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import stdtrit

from psimf.core.arrays import Floats
from psimf.core.parallel import collect
from psimf.core.rates import rate_of
from psimf.simulation.design import ALPHA, SOURCES, Setting
from psimf.simulation.studies import STUDIES

SUMMARY_COLUMNS = ["study", "setting", "metric", "ours", "lower", "upper", "published"]


def settings_of(study: str, config: Mapping[str, Any]) -> list[Setting]:
    sources = [SOURCES[name] for name in config["sources"]]
    cap = config["max_replicates"] or 10**9
    settings = STUDIES[study](sources, config["max_subjects"] or 10**9)
    return [replace(setting, replicates=min(setting.replicates, cap)) for setting in settings]


def generator(seed: int, study: str, setting: Setting, replicate: int) -> Generator:
    """Each replicate has its own stream, so no result depends on what else is run, or where."""
    return np.random.default_rng([seed, zlib.crc32(f"{study}; {setting.name}".encode()), replicate])


def run_chunk(study: str, config: Mapping[str, Any], chunk: int, chunks: int) -> pd.DataFrame:
    runs = [
        (setting, replicate)
        for setting in settings_of(study, config)
        for replicate in range(chunk, setting.replicates, chunks)
    ]
    results = (s.run(s.model, generator(config["seed"], study, s, number)) for s, number in runs)
    rows = [
        (setting.name, replicate, outcome, float(value))
        for (setting, replicate), outcomes in zip(runs, collect(results, len(runs)), strict=True)
        for outcome, value in outcomes.items()
    ]
    table = pd.DataFrame(rows, columns=["setting", "replicate", "outcome", "value"])
    return table.astype({"setting": "str", "replicate": int, "outcome": "str", "value": float})


def summarise(study: str, settings: list[Setting], records: pd.DataFrame) -> pd.DataFrame:
    """One row per setting and metric, with the setting's labels as further columns."""
    by_setting = dict(list(records.sort_values("replicate", kind="stable").groupby("setting")))
    rows = []
    for setting in settings:
        for outcome, values in by_setting[setting.name].groupby("outcome", sort=False)["value"]:
            counted = values.dropna().to_numpy()
            metric, estimate = _metric(str(outcome), counted)
            cells = [study, setting.name, metric, *estimate, setting.published.get(metric)]
            row = dict(zip(SUMMARY_COLUMNS, cells, strict=True))
            rows.append(row | {"replicates": len(counted), **setting.labels})
    return pd.DataFrame(rows)


def _metric(outcome: str, values: Floats) -> tuple[str, tuple[float, float, float]]:
    if outcome.startswith("p_"):
        return f"rejection_{outcome[2:]}", rate_of(values <= ALPHA)
    if not outcome.startswith("mean_"):
        return outcome, rate_of(values)
    mean, n = values.mean(), len(values)
    margin = stdtrit(n - 1, 0.975) * values.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    return outcome, (mean, mean - margin, mean + margin)
