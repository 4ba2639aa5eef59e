"""Classes and prediction in sentences, for the terminal and the page alike."""

from psimf.analysis.summaries.classes import FittedClasses
from psimf.analysis.summaries.prediction import Contest, Prognosis
from psimf.verdict.continuum import Continuum
from psimf.verdict.judgement import Pair

_FINDINGS = {
    "gap": "a gap between them",
    "overlap": "a dip, but they overlap",
    "no_gap": "shown to join",
    "undecided": "undecided",
    "not_neighbours": "not neighbours",
}
_FAVOURS = {
    "scores": "The continuous scores predict {outcome} better than {classes}",
    "classes": "As predictors of {outcome}, {classes} beat the continuous scores",
    "neither": "By the deviance, neither the continuous scores nor {classes} are shown to predict "
    "{outcome} better",
    "no_signal": "Neither the continuous scores nor {classes} are shown to predict {outcome} "
    "better than its overall risk does",
}


def twin_sentence(fit: FittedClasses) -> str:
    twin, text = [row for row in fit.comparison if row.twin_bic is not None], "In a simulated twin"
    text += " cohort with the same visits and no subtypes, "
    if not twin:
        return f"{text}the model had no fit."
    best = min(twin, key=lambda row: row.twin_bic or 0)
    if len(fit.comparison) == 1:
        return f"{text}{best.n_classes} classes have an entropy of {best.twin_entropy:.2f}."
    if best.n_classes == 1:
        return f"{text}the BIC is lowest with one class."
    return (
        f"{text}the BIC is lowest with {best.n_classes} classes (entropy {best.twin_entropy:.2f})."
    )


def outcome_sentences(found: Prognosis, continuum: Continuum | None) -> list[str]:
    """Word the risk along the first axis, and each contest."""
    sentences = []
    if continuum and continuum.axes and found.axes and (risks := found.axes[0]):
        axis, until = continuum.axes[0], found.until
        part = {2: "half", 3: "third", 4: "quarter", 5: "fifth"}[len(risks)]
        sentences.append(
            f"Along the first axis ({axis.name}), the risk of {found.outcome}{until} runs from "
            f"{risks[0].risk:.0%} in the first {part} ({axis.ends[0]}) to {risks[-1].risk:.0%} "
            f"in the last ({axis.ends[1]}){_between_the_ends([own.risk for own in risks])}."
        )
    sentences += [_contest_sentence(contest, found.outcome) for contest in found.contests]
    return sentences or [f"No risks of {found.outcome} can be shown."]


def _between_the_ends(risks: list[float]) -> str:
    """Name a lowest or highest risk that is at neither end, as in a U."""
    percents = [round(100 * risk) for risk in risks]
    extremes = sorted({min(percents), max(percents)} - {percents[0], percents[-1]})
    return f", by way of {' and '.join(f'{own}%' for own in extremes)}" if extremes else ""


def _contest_sentence(contest: Contest, outcome: str) -> str:
    explained, auc = contest.explained, contest.auc
    if not (contest.favours and explained and auc):
        return f"Too few had the event, or did not, to compare {contest.classes} with the scores."
    return _FAVOURS[contest.favours].format(outcome=outcome, classes=contest.classes) + (
        f": in held-out patients the scores explain {explained.scores:z.1%} of the deviance and "
        f"the classes {explained.classes:z.1%} (difference {100 * explained.difference:z.1f} "
        f"points, 95% CI {100 * explained.lower:z.1f} to {100 * explained.upper:z.1f}). "
        f"Their AUCs, which do not decide, are {auc.scores:z.2f} and {auc.classes:z.2f} "
        f"(difference {auc.difference:z.3f}, {auc.lower:z.3f} to {auc.upper:z.3f})."
    )


def finding_of(pair: Pair) -> str:
    return _FINDINGS[pair.finding] + " (too noisy to tell)" * pair.is_noisy
