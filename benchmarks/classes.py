"""`LatentClasses`: its speed beside the R package flexmix, and its growth with the cohort.

python -m benchmarks.classes flexmix [STARTS]    # needs Debian's r-cran-flexmix
python -m benchmarks.classes size
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import compare, measure_process, print_machine, report
from psimf import LatentClasses

# The same model: a quadratic mean for each class, and one noise variance. No class is dropped.
_FLEXMIX = """
suppressMessages(library(flexmix))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1])
set.seed(0)
model <- FLXMRglmfix(log(value) ~ time + I(time^2), varFix = TRUE)
used <- system.time(fit <- stepFlexmix(. ~ . | subject, model = model, data = table, k = 4,
                                       nrep = as.integer(arguments[2]), verbose = FALSE,
                                       control = list(minprior = 0)))
cat(used[["user.self"]] + used[["sys.self"]], sprintf("%.4f", logLik(fit)))
"""


def table(n: int) -> pd.DataFrame:
    """A skewed continuum like creatinine in the ICU, with 3 to 6 values a subject."""
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(n), rng.integers(3, 7, n))
    level, slope = rng.gamma(2, 0.45, n) - 0.8, rng.normal(0, 0.4, n)
    times = rng.random(len(subject))
    logs = rng.normal(level[subject] + slope[subject] * (times - 0.5), 0.12)
    return pd.DataFrame({"subject": subject, "time": times, "value": np.exp(logs)})


def model(random: str = "none", n_starts: int = 20) -> LatentClasses:
    return LatentClasses(4, random=random, scale="log", n_starts=n_starts)


def cpu_seconds(estimator: LatentClasses, frame: pd.DataFrame) -> float:
    """The lesser of two fits, each from the table to the bands."""
    times = []
    for _ in range(2):
        start = time.process_time()
        estimator.fit(frame)
        times.append(time.process_time() - start)
    return min(times)


def flexmix(starts: str = "10") -> None:
    frame, ours = table(3000), model(n_starts=int(starts))
    with tempfile.TemporaryDirectory() as folder:
        script, path = Path(folder, "fit.R"), Path(folder, "table.csv")
        script.write_text(_FLEXMIX)
        frame.to_csv(path, index=False)
        peer, likelihood = map(
            float, subprocess.check_output(["Rscript", script, path, starts]).split()
        )
    compare(f"n = 3,000, {starts} starts / flexmix", cpu_seconds(ours, frame), peer, 0.01)
    report(
        "flexmix's log likelihood less ours", likelihood - ours.summary()["log_likelihood"], 0.001
    )


def size() -> None:
    for random in ("none", "line"):
        small, large = (cpu_seconds(model(random), table(n)) for n in (10**4, 10**5))
        compare(f"random={random}, n = 100,000 / n = 10,000", large, small, 12)
    fit = "from benchmarks.classes import *; model('line').fit(table(10**5))"
    report("random=line, n = 100,000: GB", measure_process(["-c", fit])[1], 2)


if __name__ == "__main__":
    print_machine()
    if sys.argv[1:2] == ["flexmix"]:
        flexmix(*sys.argv[2:])
    else:
        size()
