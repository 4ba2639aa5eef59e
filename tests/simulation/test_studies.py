import pandas as pd
import pytest
from scipy.stats import binomtest
from support.runs import run

from psimf.simulation.runner import run_chunk, settings_of, summarise
from psimf.simulation.studies import STUDIES

SMALL = {"sources": ["text", "scripts"], "seed": 0, "max_replicates": 3, "max_subjects": 120}


def summary_of(study, config, chunks=1):
    records = pd.concat(run_chunk(study, config, chunk, chunks) for chunk in range(chunks))
    return summarise(study, settings_of(study, config), records)


@pytest.mark.parametrize("study", [name for name in STUDIES if name != "subtypes"])
def test_results_do_not_depend_on_the_chunks(study):
    pd.testing.assert_frame_equal(
        summary_of(study, SMALL), summary_of(study, SMALL, 4), check_exact=True
    )


def test_the_published_row_without_heterogeneity_lies_in_our_intervals():
    summary = summary_of("heterogeneity", SMALL | {"sources": ["scripts"], "max_replicates": None})
    rows = summary.query("eta == 0").set_index("metric")
    assert rows["ours"]["mean_accuracy"] == pytest.approx(0.966, abs=0.02)
    row = rows.loc["rejection_given_accurate"]
    assert row["lower"] < row["published"] == 0.713 < row["upper"]
    exact = binomtest(round(row["ours"] * row["replicates"]), row["replicates"]).proportion_ci()
    assert (row["lower"], row["upper"]) == pytest.approx(exact)


def test_the_target_writes_every_table_and_figure(tmp_path):
    once = SMALL | {"max_replicates": 1}
    run(tmp_path, "simulations", settings={"simulations": once | {"chunks": 1}})
    folder = tmp_path / "results" / "simulations"
    summary = pd.read_csv(folder / "summary.csv")
    assert list(summary) == ["study", "setting", "metric", "ours", "lower", "upper", "published"]
    assert list(summary["study"].unique()) == list(STUDIES)
    assert summary["setting"].str.startswith(("source=", "cohort=")).all()
    claimed = summary.query("metric == 'subtypes'").set_index("setting")["ours"]
    assert claimed["cohort=Gaussian; true_subtypes=1; n=120"] == 0
    assert claimed["cohort=Two groups, 6 SD; true_subtypes=2; n=120"] == 1
    assert {path.stem for path in folder.glob("*.png")} == {"steps", *STUDIES}
    expected = summary_of("wald", once)["ours"]
    assert summary.query("study == 'wald'")["ours"].tolist() == pytest.approx(expected.tolist())
