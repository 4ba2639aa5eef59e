"""Risks, ratios and tests against R's survival and cmprsk, on real cohorts and a made-up one."""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import psimf
from psimf.study.endpoints import Outcome
from psimf.study.regression import Terms, against_first, regress
from psimf.study.risks import Incidence, log_rank

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")]
RATIOS = ["", "_lower", "_upper"]


def in_r(table, code):
    """The numbers that R's `code` shows, given `d`."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    start = "library(survival); library(cmprsk); d <- read.csv(file('stdin'))\n"
    start += "show <- function(...) cat(sprintf('%.12g', unlist(lapply(list(...), c))), '')\n"
    start += (
        "ratios <- function(m, k) t(exp(cbind(coef(m), confint.default(m)))[k, , drop=FALSE])\n"
    )
    done = subprocess.run(
        ["Rscript", "-e", start + code], input=table.to_csv(), capture_output=True, text=True
    )
    if "there is no package called" in done.stderr:
        pytest.skip("R lacks survival or cmprsk")
    assert done.returncode == 0, done.stderr
    return np.loadtxt(io.StringIO(done.stdout), ndmin=1)


def saved(folder, *given, **options):
    """The unmasked outcomes by grouping, all shared tables, and each subject's class and score."""
    results = psimf.analyse(*given, n_starts=5, **options)
    results.save(folder)
    rows = pd.read_csv(folder / "restricted/outcomes.csv")
    scores = results._analysis.verdict.scores_[:, 0]
    labels = results.labels[["class"]].assign(z=scores / scores.std(ddof=1))
    return dict(list(rows.groupby("grouping"))), results.tables, labels


def ratios(rows, model):
    return rows[[f"ratio_{model}{end}" for end in RATIOS]].dropna().to_numpy().ravel()


def trajectories(reference, name, feature):
    rows = pd.read_csv(reference / f"data/trajectories/{name}.csv.gz").query("feature == @feature")
    return rows, rows.groupby("subject").first().drop(columns=["time", "value", "feature"])


def test_competing_events_a_landmark_and_a_treatment_in_pbcseq(reference, tmp_path):
    rows, people = trajectories(reference, "pbcseq", "bili")
    options = dict(outcome="status", outcome_time="years", outcome_event=2, landmark=2, horizon=6)
    options |= dict(covariates=["age", "sex"], subgroups="trt", classes=3, reference=2)
    found, tables, labels = saved(tmp_path, rows, **options)
    fitted, score = found["fitted"], found["score_1"].query("group == 'per SD'")
    inside = tables["subgroups"].query("grouping == 'fitted'")
    ours = [
        fitted.sort_values("group")["risk"],
        ratios(fitted, "unadjusted"),
        ratios(fitted, "adjusted"),
        fitted[["log10_p_log_rank", "p_proportional"]].iloc[-1],
        ratios(score, "adjusted"),
        inside.query("compares == 'groups' and level == '1'")[
            ["ratio", "lower", "upper"]
        ].T.unstack(),
        inside.query("compares == 'levels'")[["ratio", "lower", "upper"]].iloc[0],
        [inside["p_interaction"].iloc[0], tables["splines"]["p_nonlinear"].iloc[0]],
    ]
    code = """
        knots <- round(quantile(d$z, c(.05, .35, .65, .95)), 2)
        d <- subset(d, years > 2); d$k <- relevel(factor(d$class), '2')
        d$y <- Surv(d$years - 2, d$status == 2); d$t1 <- as.numeric(d$trt == 1)
        wald <- function(m, k) pchisq(coef(m)[k] %*% solve(vcov(m)[k, k], coef(m)[k]), 2, lower=F)
        m <- coxph(y ~ k + age + sex, d)
        show(timepoints(cuminc(d$years - 2, d$status, d$class), 4)$est[4:6],
            ratios(coxph(y ~ k, d), 1:2), ratios(m, 1:2),
            log10(pchisq(survdiff(y ~ k, d)$chisq, 2, lower=F)), cox.zph(m)$table['k', 'p'],
            ratios(coxph(y ~ z + age + sex, d), 1),
            ratios(coxph(y ~ k + age + sex, d, subset=trt == 1), 1:2),
            ratios(coxph(y ~ trt + age + sex, d, subset=class == 2), 1),
            wald(coxph(y ~ k + age + sex + (k + age + sex):t1 + strata(trt), d), 5:6))
        d$b <- splines::ns(d$z, knots=knots[2:3], Boundary.knots=knots[c(1, 4)])[, 1:2]
        show(wald(coxph(y ~ b + z + age + sex, d), 1:2))"""
    theirs = in_r(people.join(labels, how="inner"), code)
    np.testing.assert_allclose(np.hstack(ours).astype(float), theirs, rtol=1e-3)


def test_delayed_entry_in_paquid(reference, tmp_path):
    rows, people = trajectories(reference, "paquid", "MMSE")
    options = dict(outcome="group", outcome_time="agedem", classes=2, horizon=88)
    found, _, labels = saved(tmp_path, rows, outcome_entry="age_init", covariates="CEP", **options)
    fitted = found["fitted"]
    ours = [fitted["risk"], ratios(fitted, "adjusted"), fitted["p_proportional"].iloc[-1]]
    code = """
        d <- subset(d, agedem > age_init); d$y <- Surv(d$age_init, d$agedem, d$group)
        m <- coxph(y ~ class + CEP, d)
        show(1 - summary(survfit(y ~ class, d), 88)$surv, ratios(m, 1), cox.zph(m)$table[1, 'p'])"""
    np.testing.assert_allclose(np.hstack(ours), in_r(people.join(labels), code), rtol=1e-4)
    assert "looks like an age" not in (tmp_path / "report.html").read_text()
    assert "looks like an age" in str(psimf.analyse(rows, n_starts=5, **options))


def test_odds_ratios_with_missing_covariates_in_set_a(reference, tmp_path):
    data = reference / "data/challenge-2012"
    rows = pd.read_csv(data / "set-a.csv.gz").query("feature == 'Lactate'")
    people = pd.read_csv(data / "set-a-stays.csv").rename(columns={"In-hospital_death": "died"})
    options = dict(classes=4, outcome="died", covariates=["Age", "SOFA"])
    found, tables, labels = saved(tmp_path, rows, people, **options)
    described = tables["class_characteristics"].query("grouping == 'fitted'")
    ours = [ratios(found["fitted"], model) for model in ("unadjusted", "adjusted")]
    code = """
        show(ratios(glm(died ~ factor(class), binomial, d), 2:4),
            ratios(glm(died ~ factor(class) + Age + SOFA, binomial, d), 2:4))
        m <- tapply(d$SOFA, d$class, mean, na.rm=T); v <- tapply(d$SOFA, d$class, var, na.rm=T)
        show(round((m - m[1]) / sqrt((v + v[1]) / 2), 2))"""
    theirs = in_r(labels.join(people.set_index("subject")), code)
    np.testing.assert_allclose(np.hstack([*ours, described["SOFA_smd"]]), theirs, rtol=1e-4)


def test_many_ties_entry_competing_events_and_repeated_patients():
    rng, n = np.random.default_rng(0), 500
    table = pd.DataFrame({"k": rng.integers(1, 4, n), "x": rng.normal(size=n)})
    table["patient"], table["entry"] = rng.integers(0, 300, n), rng.integers(0, 4, n) * 1.0
    table["time"] = table["entry"] + np.ceil(rng.exponential(8 / table["k"]))
    table["status"] = rng.choice(3, n, p=[0.2, 0.55, 0.25])
    events, none = table["status"] == 1, {"": table["x"].isna()}
    outcome = Outcome(
        "", events, none, table["time"], "", 6, 0, table["status"] == 2, table["entry"]
    )
    fit = regress(
        outcome, against_first(table["k"]), Terms(table[["x"]], table[[]]), table["patient"]
    )
    followed = outcome.followed(table["patient"])
    risk, plain = Incidence(followed).by(), Incidence(followed._replace(competing=None)).by()
    ours = [*fit.ratio(0), *fit.ratio(1), fit.p_proportional, risk.value, plain.value]
    ours += [log_rank(followed, table["k"].to_numpy())]
    ours += [np.sqrt(x.value * (1 - x.value) / x.size) for x in (plain, risk)]
    # R's survdiff takes no entry, but it sums over strata: here, the risk set of each time.
    code = """
        sets <- merge(d[!duplicated(d$patient), ], data.frame(t=unique(d$time)))
        sets <- subset(sets, entry < t & t <= time)
        sets$hit <- sets$time == sets$t & sets$status == 1
        d$y <- Surv(d$entry, d$time, d$status == 1); d$k <- factor(d$k)
        each <- summary(survfit(Surv(entry, time, factor(status)) ~ 1, d, id=seq_len(nrow(d))), 6)
        one <- summary(survfit(y ~ 1, d), 6)
        show(ratios(coxph(y ~ k + x, d, cluster=patient), 1:2),
            cox.zph(coxph(y ~ k + x, d))$table[1, 'p'], each$pstate[2], 1 - one$surv,
            log10(pchisq(survdiff(Surv(2 - hit, hit) ~ k + strata(t), sets)$chisq, 2, lower=F)),
            one$std.err, each$std.err[2])"""
    theirs = in_r(table, code)
    np.testing.assert_allclose(ours[:-1], theirs[:-1], rtol=1e-4)
    # With competing events R has a jackknife, which only tends to the delta method's error.
    assert ours[-1] == pytest.approx(theirs[-1], rel=0.01)
