"""Long tables of latent classes."""

import numpy as np
import pandas as pd


def class_table(n=120, gap=4.0, spread=0.0, features=("a",), seed=0):
    """Days 2 to 9. A third of the subjects, the `truth` 2, are `gap` higher and rise.

    Subjects' lines vary by `spread`. `age` and `site` shift nothing. A fifth of the visits is lost.
    """
    rng, parts = np.random.default_rng(seed), []
    truth, age, site = 1 + (np.arange(n) % 3 == 0), rng.uniform(20, 90, n), rng.choice([*"xyz"], n)
    subject, level = np.repeat(np.arange(n), 6), rng.standard_normal(n)
    for feature in features:
        time, slope = rng.uniform(2, 9, len(subject)), rng.standard_normal(n)
        level = 0.6 * level + 0.8 * rng.standard_normal(n)
        value = 20 + gap * (truth[subject] - 1) * (1 + time / 10) + rng.standard_normal(len(time))
        value += spread * (level[subject] + slope[subject] * (time - 5) / 4)
        columns = dict(time=time, value=value, feature=feature, subject=subject)
        columns |= dict(truth=truth[subject], age=age[subject], site=site[subject])
        parts.append(pd.DataFrame(columns)[rng.random(len(time)) < 0.8])
    return pd.concat(parts, ignore_index=True)
