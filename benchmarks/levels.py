"""The levels of the tests of outcomes, and the coverage of the intervals, where the null holds.

python -m benchmarks.levels [RUNS]
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from psimf.core.rates import rate_of
from psimf.curves.trajectories import Trajectories
from psimf.study.associations import associations
from psimf.study.endpoints import GIVEN, OutcomePlan, define_outcomes
from psimf.study.groupings import Grouping, with_thirds
from psimf.study.regression import against_first, covariate_terms, regress
from psimf.study.results import OutcomeRow
from psimf.study.risks import Incidence, log_rank
from psimf.study.validation import freeze_risk_models, performance

KINDS = ("yes or no", "time", "entry and competing")
HORIZON, RATE, OTHER_RATE = 1.0, 0.6, 0.4


def cohort(kind: str, n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, OutcomePlan]:
    """The risk follows age, a treatment and the first score, linearly and with no interaction."""
    age, score, treated = rng.normal(size=n), rng.normal(size=n), rng.random(n) < 0.4
    risk = 0.5 * age + 0.4 * score + 0.3 * treated
    table = pd.DataFrame({"subject_id": range(n), "stratum": "all", "score": score, "risk": risk})
    table[GIVEN + "age"], table[GIVEN + "treated"] = age, treated
    design = OutcomePlan(0, (), ("age", "treated"), outcome="y", subgroups=("treated",))
    if kind == "yes or no":
        return table.assign(event=rng.random(n) < expit(risk - 1)), design
    own, ends = rng.exponential(np.exp(-risk) / RATE), rng.uniform(0.3, 2.5, n)
    other = rng.exponential(1 / OTHER_RATE, n) if kind != "time" else np.full(n, np.inf)
    time = np.minimum(np.minimum(own, other), ends)
    table = table.assign(event=own == time, competing=other == time, time=time)
    if kind != "time":
        table["entry"] = rng.uniform(0, 0.6, n) * (rng.random(n) < 0.6)
    return table, replace(design, horizon=HORIZON)


@cache
def true_incidence(kind: str) -> float:
    own = RATE * np.exp(cohort("time", 1_000_000, np.random.default_rng(0))[0]["risk"])
    total = own + OTHER_RATE * (kind != "time")
    return float(np.mean(own / total * -np.expm1(-total * HORIZON)))


def mistakes(kind: str, n: int, seed: int) -> Iterator[tuple[str, bool]]:
    """Whether each test rejects at 5%, or each 95% interval misses."""
    rng, level = np.random.default_rng([seed, n, KINDS.index(kind)]), np.log10(0.05)
    (table, design), name = cohort(kind, n, rng), "all"
    (outcome,), patients, scores = (
        define_outcomes(table, design),
        table["subject_id"],
        table[["score"]],
    )
    idle = pd.Series(rng.choice([1, 2, 3], n, p=[0.5, 0.3, 0.2]))
    terms = covariate_terms(
        table.assign(**{GIVEN + "score": scores}), [*design.covariates, "score"]
    )
    fit = regress(outcome, against_first(idle), terms, patients)
    yield "Groups, adjusted", (fit.log10_pvalue or 0) < level
    if outcome.time is not None:
        at_risk = outcome.at_risk.to_numpy()
        followed = outcome.followed(patients).take(at_risk)
        yield "Log-rank", (log_rank(followed, idle.to_numpy()[at_risk]) or 0) < level
        yield "Proportional hazards", (fit.p_proportional or 1) < 0.05
        low, high = Incidence(followed).by().interval()
        yield "Cumulative incidence", not low < true_incidence(kind) < high
    whole, classes = (
        Grouping(name, "subtypes", idle * 0 + 1, scores),
        Grouping(name, "fitted", idle, scores),
    )
    groupings = with_thirds([whole, classes], True)
    curves = Trajectories.from_rows(np.zeros((n, 1)), rng.normal(size=(n, 1)))
    found = associations(outcome, table, groupings, curves, design)
    tests = {row["grouping"]: row["log10_p_interaction"] or 0 for row in found["subgroups"]}
    yield "Interaction, groups", tests["fitted"] < level
    yield "Interaction, score", tests["score_1"] < level
    yield "Not linear", found["splines"][0]["log10_p_nonlinear"] < level
    if added := {row["added"]: row for row in found["added_value"]}:
        yield "A useless predictor adds", added["the fitted classes"]["auc_gain_lower"] > 0


def calibration(kind: str, n: int, runs: int) -> Iterator[tuple[str, bool]]:
    """A model of a very large cohort is all but true, and should be calibrated in each new one."""

    def scored(table: pd.DataFrame) -> list[Grouping]:
        labels = pd.Series(1, table.index)
        return [Grouping("all", "score_1", labels, table[["score"]].set_axis(["per SD"], axis=1))]

    rng = np.random.default_rng([n, KINDS.index(kind)])
    first, design = cohort(kind, 40_000, rng)
    published = [OutcomeRow("all", "score_1", "y", measure="ratio")]
    models = list(freeze_risk_models(first, scored(first), published, design))[-1:]
    for _ in range(runs):
        second = cohort(kind, n, rng)[0]
        (row,) = performance(models, second, scored(second), design)
        for name, key in {
            "Calibration slope": "slope",
            "Observed / expected": "observed_to_expected",
        }.items():
            if key in row:
                yield name, not row[f"{key}_lower"] < 1 < row[f"{key}_upper"]


def rates(kinds: tuple[str, ...], n: int, runs: int) -> dict[str, list[bool]]:
    found: dict[str, list[bool]] = {}
    for kind in kinds:
        tests = (own for seed in range(runs) for own in mistakes(kind, n, seed))
        for name, is_wrong in (*tests, *calibration(kind, n, runs)):
            found.setdefault(name, []).append(is_wrong)
    return found


if __name__ == "__main__":
    for size in (300, 1500):
        for test, wrong in rates(KINDS, size, int(sys.argv[1]) if sys.argv[1:] else 200).items():
            rate = rate_of(wrong)
            ends = f"{rate.lower:.1%} to {rate.upper:.1%}"
            print(f"n = {size}, {test}: {rate.value:.1%} ({ends}) of {len(wrong)}", flush=True)
