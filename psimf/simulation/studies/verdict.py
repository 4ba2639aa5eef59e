"""Our verdict beside the paper's test, BIC and the dip test, with and without true subtypes."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from psimf.core.arrays import Floats
from psimf.selective.method import Method
from psimf.simulation.cohorts import COHORTS, Cohort
from psimf.simulation.cohorts.paths import RANDOM
from psimf.simulation.cohorts.untuned import UNTUNED
from psimf.simulation.design import Outcomes, Setting, Source
from psimf.simulation.dip import dip_pvalue

# Cohorts by size, for the random paths without and with a gap, and then for each named kind.
_RANDOM = {300: (500, 220), 1000: (500, 150), 4000: (300, 70)}
_NAMED = {200: 22, 1000: 15, 4000: 3}
_NEW_SUBJECTS = 500


def subtypes(sources: Sequence[Source], most: int) -> list[Setting]:
    named = dict(COHORTS)
    if most >= min(_NAMED):  # a quick run, as in the tests, would open them to tuning
        named |= {f"{name} (untuned)": cohort for name, cohort in UNTUNED.items()}
    settings = []
    for name, cohort in sorted((RANDOM | named).items(), key=lambda item: item[1].subtypes > 1):
        counts = {n: own[cohort.subtypes > 1] for n, own in _RANDOM.items()}
        counts = counts if name in RANDOM else _NAMED
        for n, count in sorted({min(n, most): counts[n] for n in reversed(counts)}.items()):
            labels = {"cohort": name, "true_subtypes": cohort.subtypes, "n": n}
            settings.append(Setting(labels, count, cohort, partial(_run, n)))
    return settings


def _run(n: int, cohort: Cohort, rng: Generator) -> Outcomes:
    from sklearn.metrics import adjusted_rand_score  # slow imports, which other studies do without

    from psimf.verdict.fitting import fit_verdict
    from psimf.verdict.settings import VerdictSettings
    from psimf.verdict.words import doubts

    # New subjects come from the same draw, as a random path differs in each.
    everyone, truth = cohort.draw(n + _NEW_SUBJECTS * (cohort.subtypes > 1), rng)
    curves, new = (everyone.take(rows) for rows in np.split(np.arange(len(truth)), [n]))
    seed = int(rng.integers(2**32))
    verdict = fit_verdict(curves, VerdictSettings(max_subtypes=12, random_state=seed))
    model, paper = verdict.model, Method().replicate(Method().embed(curves)[0])
    outcomes: Outcomes = {
        "not_gaussian": model.finding.verdict != "gaussian",
        "subtypes": len(model.groups) > 1,
        "unclear": bool(doubts(model.finding)),
        "separate": model.finding.verdict == "separate",
        "count_right": len(model.groups) == cohort.subtypes,
        "p_paper": paper.pvalue if paper else 1,
        "bic_over_1": classes_by_bic(verdict.scores[:, :3], 3, 1, seed) > 1,
        "p_dip": dip_pvalue(verdict.scores[:, 0]),
    }
    if cohort.subtypes > 1:
        labels = model.probabilities(model.scores(new)).argmax(axis=1)
        outcomes["mean_rand_on_new"] = adjusted_rand_score(truth[n:], labels)
    return outcomes


def classes_by_bic(scores: Floats, most: int, starts: int, seed: int) -> int:
    from sklearn.mixture import GaussianMixture

    mixtures = [GaussianMixture(k + 1, n_init=starts, random_state=seed) for k in range(most)]
    return 1 + int(np.argmin([mixture.fit(scores).bic(scores) for mixture in mixtures]))
