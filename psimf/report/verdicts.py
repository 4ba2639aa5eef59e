"""Our verdicts, as tables and as a paragraph of methods."""

import math
from collections.abc import Sequence

import pandas as pd

from psimf.core.formatting import format_p
from psimf.report.labels import Facts, data_name, listed, stamp, table_of
from psimf.report.markup import markdown_table
from psimf.verdict.words import HEADLINES, NULLS, WITH_SUBTYPES

_COLUMNS = (
    "combination n verdict n_subtypes p_gaussian p_log_concave p_unimodal n_patients sizes "
    "separation depth depth_bound entropy mean_probabilities scales n_splines n_components sentence"
)


def has_subtypes(verdict: Facts) -> bool:
    return verdict["verdict"] in WITH_SUBTYPES


def in_brief(verdict: Facts) -> str:
    headline = HEADLINES[verdict["verdict"]]
    if has_subtypes(verdict):
        return f"{'At least ' * verdict['is_capped']}{verdict['n_subtypes']} {headline.lower()}"
    return headline


def as_frame(verdicts: Sequence[Facts]) -> pd.DataFrame:
    rows = [
        {**verdict}
        | {
            "sizes": " + ".join(map(str, verdict["sizes"])),
            "mean_probabilities": ", ".join(f"{p:.3f}" for p in verdict["mean_probabilities"]),
            "scales": ", ".join(verdict["scales"] or []),
            "n_splines": ", ".join(map(str, verdict["n_splines"] or [])),
        }
        for verdict in verdicts
    ]
    return table_of(rows, _COLUMNS)


def curves_frame(verdicts: Sequence[Facts]) -> pd.DataFrame:
    rows = [[verdict["combination"], *row] for verdict in verdicts for row in verdict["curves"]]
    names = ["combination", "subtype", "feature", "day", "mean", "lower", "upper"]
    return pd.DataFrame(rows, columns=names)


def p_text(p: float | None, power: str = "{}e{}") -> str:
    """As in the verdict's sentences, the tests' floor is shown as a bound."""
    if p is None:
        return "-"
    return f"< {power.format(1, -298)}" if p < 1e-298 else format_p(math.log10(p), power)


def as_markdown(verdicts: Sequence[Facts], copy: Facts) -> str:
    rows = [["Stages", "Verdict", "Stays", "Gaussian p", "Log-concave p", "Unimodal p"]]
    rows += [
        [
            verdict["combination"],
            in_brief(verdict),
            " / ".join(f"{size:,}" for size in verdict["sizes"]),
            *(p_text(verdict[f"p_{null}"]) for null in NULLS),
        ]
        for verdict in verdicts
    ]
    title = f"Are there subtypes? Our verdict on {data_name(copy)}"
    title += f" ({stamp(copy)})" * copy["synthetic"]
    notes = [
        "Table 1 is the paper's test; this verdict is psimf's own. A continuum shows no subtypes."
    ]
    return markdown_table(title, rows, "<<>>>>", notes)


def detectable_frame(checks: Sequence[Facts]) -> pd.DataFrame:
    rows = [{**check, "sentence": _detectable(check)} for check in checks]
    return table_of(rows, "combination n verdict detectable_separation sentence")


def _detectable(check: Facts) -> str | None:
    if has_subtypes(check) or check["verdict"] == "too_few":
        return None
    if check["detectable_separation"] is None:
        return f"Even two equal groups {check['largest_tried']:g} SD apart could have been missed."
    return (
        f"Two equal groups {check['detectable_separation']:g} SD apart would have been found four "
        "times in five."
    )


def verdict_methods(settings: Facts, verdicts: Sequence[Facts]) -> str:
    """With the items of the GRoLTS checklist (van de Schoot and others, 2017) that apply."""
    scale = {"auto": "raw or log values, whichever were likelier"}.get(
        settings["scale"], f"{settings['scale']} values"
    )
    fitted = [verdict for verdict in verdicts if verdict["n_components"]]
    splines = _chosen(settings["n_splines"], [k for v in fitted for k in v["n_splines"]], "by AIC")
    components = _chosen(
        settings["n_components"], [v["n_components"] for v in fitted], "from the data"
    )
    return (
        "Whether there were subtypes was decided by psimf's own procedure, which is not part of "
        "PSIMF. Time was days since ICU admission, and each value was used at its own time, with "
        "none imputed; missing values were taken as missing at random. In each combination one "
        f"Gaussian mixed model with random B-spline coefficients (per feature: {splines}) and no "
        f"covariates was fitted by maximum likelihood to {scale}, and each stay was summarised by "
        f"its posterior principal component scores ({components}). Three nested null hypotheses "
        f"were tested in turn at {settings['alpha']:g}: that the scores were Gaussian (by skewness "
        "and kurtosis), log-concave, and unimodal. For the last two, a direction and three windows "
        "along it were learned on some patients, and the counts of the others in the windows were "
        "tested exactly, with one stay per patient and an allowance for bent continua; the "
        f"p-values of repeated random splits (seed {settings['random_state']}) were combined by a "
        "rule that is valid under any dependence. If log-concavity was rejected, the stays were "
        "cut in the valley and each side was tested again at its share of the level, up to "
        f"{settings['max_subtypes']} subtypes. No information criterion chose their number, and no "
        "distribution within them was assumed for the tests. Stays were assigned by their highest "
        "membership probability; sizes, entropy and mean probabilities are tabulated."
    )


def _chosen(setting: int | str, counts: list[int], how: str) -> str:
    found = listed([str(count) for count in sorted(set(counts))]).replace(" and ", " or ")
    if setting != "auto":
        is_cut = found not in ("", str(setting))
        return f"fixed at {setting}" + f", of which the splines allowed {found}" * is_cut
    return f"{found or 'a number'}, chosen {how}"
