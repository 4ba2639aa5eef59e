"""Which features carry a split."""

import math

import numpy as np
import pandas as pd

from psimf.curves.trajectories import Trajectories


def explained_shares(curves: Trajectories, labels: pd.Series) -> dict[str, float]:
    """By feature: the share of the variance of each day's ranks that lies between the groups.

    Ranks keep a few extreme stays from deciding it. `labels` is indexed by subject.
    """
    days = math.ceil(curves.time_range[1] - curves.time_range[0])
    values = pd.DataFrame(
        {
            "feature": curves.feature_of_value,
            "day": np.minimum((curves.times * days + 1e-9).astype(int), days - 1),
            "group": labels.reindex(curves.subjects).to_numpy()[curves.subject_of_value],
            "subject": curves.subject_of_value,
            "value": curves.values,
        }
    )
    daily = values.groupby(["feature", "day", "group", "subject"])["value"].mean()
    by_day = daily.groupby(["feature", "day"])
    ranks = (by_day.rank() - 0.5) / by_day.transform("size") - 0.5
    between = ranks.groupby(["feature", "day", "group"]).transform("mean")
    shares = (between**2).groupby("feature").sum() / (ranks**2).groupby("feature").sum()
    return {name: round(float(shares.get(k, np.nan)), 3) for k, name in enumerate(curves.features)}
