"""The risk along the axes in the workflow, which must not undo the masks of the outcomes."""

import numpy as np
import pandas as pd

from psimf.study.endpoints import OutcomePlan
from psimf.study.groupings import Grouping
from psimf.study.labels import Words
from psimf.study.outcomes import relate
from psimf.study.prediction import leading_outcome, prognosis

N, DESIGN = 600, OutcomePlan(3, (28,), ())
SCORES = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 2)))
DIES = pd.Series(np.random.default_rng(1).random(N) < 0.3 + 0.15 * np.tanh(SCORES[0]))


def found(strata="all", is_concealed=False):
    stays = pd.DataFrame({"subject_id": np.arange(N), "stratum": strata, "died_in_hospital": DIES})
    stays = stays.assign(hospital_days=10.0, death_day=np.where(DIES, 10, np.nan))
    stays = stays.assign(follow_up_days=300.0, dialysis_day=np.nan, dialysis_assessed=False)
    halves = 1 + (SCORES[0] > 0).astype(int)
    shown = [
        Grouping("all", "subtypes", halves * 0 + 1, SCORES),
        Grouping("all", "given", halves, SCORES, is_concealed, ("low", "high")),
    ]
    rows, words = relate(stays, shown, DESIGN).rows, Words(time_zero="ICU admission")
    outcome = leading_outcome(stays, rows, DESIGN)
    return [prognosis(outcome, stays["subject_id"], shown, rows, DESIGN, words)] if outcome else []


def test_the_risks_are_those_of_each_fifth_and_each_named_class():
    [own] = found()
    assert own.outcome + own.until == "death within 28 days of ICU admission"
    fifths = DIES.groupby(pd.qcut(SCORES[0], 5, labels=False)).mean()
    np.testing.assert_allclose([risk.risk for risk in own.axes[0]], fifths, atol=6e-4)
    risks = own.contests[0].risks
    assert [risk.group for risk in risks] == ["low", "high"]
    halves = DIES.groupby(SCORES[0] > 0).mean().round(3)
    assert [risk.risk for risk in risks] == halves.tolist()


def test_what_the_outcomes_mask_is_not_shown_here():
    assert not found(is_concealed=True)[0].contests
    assert not found(np.where(DIES.cumsum() <= 3, "few deaths", "others"))
