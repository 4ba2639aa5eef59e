"""What a paper on trajectories says of one cohort, beyond the verdict and the judgement."""

from collections.abc import Iterator
from importlib.resources import files
from typing import Any

from jinja2 import StrictUndefined, Template

from psimf import __version__
from psimf.core.formatting import listed, quoted_p
from psimf.report.answers import group_name
from psimf.study.endpoints import title_of
from psimf.study.groupings import PER_SD
from psimf.study.labels import GROUPINGS
from psimf.study.results import Disclosed, FittedClasses, OutcomeRow, Replication, Row

_LEVEL = 0.05


def rows_of(results: Disclosed, table: str, name: str) -> list[Row]:
    return [row for row in results.details.get(table, []) if row["combination"] == name]


def _fit_of(results: Disclosed, name: str) -> FittedClasses | None:
    return next((own.fit for own in results.judged if own.combination == name and own.fit), None)


def _outcome(results: Disclosed, row: Row) -> str:
    title = title_of(row["outcome"], results.words)
    return title[0].lower() + title[1:] if results.words.time_zero else title


def _term(kind: str, is_per_sd: bool = True) -> str:
    return f"score {kind[-1]}" if is_per_sd and kind.startswith("score_") else GROUPINGS[kind].title


def tested_terms(results: Disclosed, name: str) -> list[Row]:
    """A row for each outcome and each grouping or score that has ratios, with its p-values."""
    rows: list[OutcomeRow] = results.groups.outcomes.rows if results.groups else []
    bends = {(x["outcome"], x["grouping"], PER_SD): x for x in rows_of(results, "splines", name)}
    terms: dict[tuple[Any, str], Row] = {}
    for row in (row for row in rows if row.combination == name and row.measure):
        term = _term(row.grouping, row.group == PER_SD)
        bend = bends.get((row.outcome, row.grouping, str(row.group)), {})
        titles = {"term": term, "outcome": title_of(str(row.outcome), results.words)}
        terms[row.outcome, term] = bend | vars(row) | titles
    return list(terms.values())


def on_ratios(results: Disclosed, name: str) -> Iterator[str]:
    terms, fit = tested_terms(results, name), _fit_of(results, name)
    named = [row for row in terms if "thirds" not in row["term"]]
    if drifting := {x["term"]: 0 for x in named if (x["p_proportional"] or 1) < _LEVEL}:
        yield (
            f"The hazards may not be proportional (p < {_LEVEL:g}) for {listed([*drifting])}. "
            "Read those ratios as averages over the follow-up."
        )
    verdict = next(own for own in results.verdicts if own.combination == name)
    lowest = {"subtypes": min(verdict.finding.mean_probabilities, default=None), "given": None}
    for row in fit.comparison if fit else ():
        if fit and row["n_classes"] == len(fit.sizes):
            lowest["fitted"] = row["lowest_mean_probability"]
    for kind, p in lowest.items():
        if any(row["grouping"] == kind for row in terms):
            text = f"The ratios take {_term(kind)} as certain. Wrong labels tend to weaken a ratio"
            if p is not None:  # between two such groups, a difference keeps 2p - 1 of its size
                text += (
                    f": between two groups as unsure as the least sure here (mean probability "
                    f"{p:.2f}), about {max(2 * p - 1, 0):.0%} of a difference in risk would be seen"
                )
            yield f"{text}."


def subgroup_label(row: Row) -> str:
    group, level = group_name(row["grouping"], row["group"]), f"{row['subgroup']} {row['level']}"
    against = f" against {row['reference']}" * (row["reference"] is not None)
    compared, within = (level, group) if row["compares"] == "levels" else (group, level)
    return f"{compared}{against}, in {within}"


def on_subgroups(results: Disclosed, name: str) -> Iterator[str]:
    if not (rows := rows_of(results, "subgroups", name)):
        return
    tests = {f"{_term(x['grouping'])} by {x['subgroup']}": x["log10_p_interaction"] for x in rows}
    done = {what: 10**log10_p for what, log10_p in tests.items() if log10_p is not None}
    found = [f"{what} ({quoted_p(p)})" for what, p in done.items() if p < _LEVEL]
    tested = f"association with {_outcome(results, rows[0])} differed between subgroups"
    if found:
        yield (
            f"The {tested} in {len(found)} of {len(done)} tests of interaction: "
            f"{'; '.join(found)}. By chance, 1 in 20 would."
        )
    elif done:
        yield f"No test of interaction showed that the {tested}. Such tests have little power."
    if untested := [what for what in tests if what not in done]:
        yield f"There were too few events, or levels, to test {listed(untested)}."
    for subgroup, count in {x["subgroup"]: x["left_out"] for x in rows if x["left_out"]}.items():
        yield f"Left out, as their {subgroup} is unknown or rare: {count}."
    yield "These are associations. Unless a treatment was randomised, they show no effect of it."


def on_added_value(results: Disclosed, name: str) -> Iterator[str]:
    if not (rows := {row["added"]: row for row in rows_of(results, "added_value", name)}):
        return
    base, last = rows.pop("nothing"), rows["the last value"]
    ours, outcome = [x for x in rows if not x.endswith(" value")], _outcome(results, last)
    aucs = listed([f"{rows[x]['auc']:.2f} with {x}" for x in (*ours, "the last value")])
    text = f"In held-out patients, the AUC for {outcome} is "
    text += f"{base['auc']:.2f} with the covariates alone. Beside them it is " * last["is_added"]
    better = listed([x for x in ours if rows[x]["over_last_lower"] > 0])
    worse = listed([x for x in ours if rows[x]["over_last_upper"] < 0])
    ranks = [f"better by {better}"] * bool(better) + [f"worse by {worse}"] * bool(worse)
    if ranks:
        yield f"{text}{aucs}. Patients are ranked {listed(ranks)} than by the last value."
    else:
        yield f"{text}{aucs}. None is shown to rank patients better than the last value does."


def on_early(results: Disclosed, name: str) -> Iterator[str]:
    words, rows = results.words, reversed(rows_of(results, "early", name))
    for kind, row in {row["grouping"]: row for row in rows if "agreement" in row}.items():
        yield (
            f"By {words.time} {row['time']:g}, the values so far gave the final "
            f"{GROUPINGS[kind].singular} in {row['agreement']:.0%} of the held-out "
            f"{words.subjects} who had any, and in {row['agreement_of_all']:.0%} of all. "
            f"Not yet measured then: {row['not_yet_measured']}."
        )


def on_alternatives(results: Disclosed, name: str) -> Iterator[str]:
    rows = [row for row in rows_of(results, "class_alternatives", name) if row["bic"] is not None]
    singles = sorted((row for row in rows if row["n_classes"] == 1), key=lambda row: row["bic"])
    for own in (row for row in rows if row["is_chosen"] and row["n_classes"] > 1 and singles):
        side = "a lower, and so better," if singles[0]["bic"] < own["bic"] else "a higher"
        yield (
            f"The best model of one population has {side} BIC than the reported classes "
            f"({singles[0]['bic']:,.0f} against {own['bic']:,.0f})."
        )


def on_validation(results: Disclosed, found: Replication) -> Iterator[str]:
    """Of the classes and the outcome models. The subtypes have `report.replication`."""
    for row in (row for row in found.details.get("validation", []) if "twin_lower" in row):
        reading = "so this agreement is no evidence of subtypes"
        if row["agreement"] > row["twin_upper"]:
            reading = "and one population of another shape can give more"
        yield (
            f"In {found.second_data} (n = {found.second.finding.n:,}), the frozen classes agree "
            f"with refitted ones with an adjusted Rand index of {row['agreement']:.2f}. Twin "
            f"cohorts of one Gaussian population give {row['twin_lower']:z.2f} to "
            f"{row['twin_upper']:.2f}, {reading}."
        )
    if models := [row for row in found.details.get("validation_prediction", []) if "auc" in row]:
        first = [row for row in models if row["outcome"] == models[0]["outcome"]]
        aucs = listed([f"{row['auc']:.2f} with {row['added']}" for row in first])
        aucs = aucs.replace("with nothing", "with the covariates alone")
        yield f"The frozen models of {_outcome(results, first[0])} have an AUC there of {aucs}."
        if count := first[0]["unknown_covariates"]:
            yield f"They leave out those with an unknown covariate, or a new category: {count}."
        yield from {row["note"]: 0 for row in models if "note" in row}


def checklist(results: Disclosed, name: str) -> list[Row]:
    """The items of GRoLTS, if classes were fitted to this cohort."""
    fit, models = _fit_of(results, name), rows_of(results, "class_alternatives", name)
    if not (fit and models):
        return []
    facts = dict(fit=fit, models=models, own=next(row for row in models if row["is_chosen"]))
    facts |= dict(visits=rows_of(results, "visits", name)[0], listed=listed, version=__version__)
    text = (files("psimf.report") / "templates/grolts.txt.j2").read_text("utf-8")
    keys, items = ("item", "topic", "here", "left_to_the_author"), text.split("\n\n")[1]
    return [
        {"combination": name}
        | {
            key: Template(cell.strip(), undefined=StrictUndefined).render(facts)
            for key, cell in zip(keys, line.split(" |", 3), strict=True)
        }
        for line in items.splitlines()
    ]
