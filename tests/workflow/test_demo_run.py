"""The open MIMIC-IV demo, against a separate pandas implementation."""

import json

import pandas as pd
from support.runs import TABLE1, run


def test_the_demo_gives_the_reference_stages_and_table(reference, demo, tmp_path):
    run(tmp_path, "--mimic", demo)
    stays = pd.read_parquet(tmp_path / "results/restricted/stages.parquet")
    expected = pd.read_csv(reference / "oracle/demo_stages.csv").sort_values(
        "stay_id", ignore_index=True
    )
    assert len(stays) == 49
    pd.testing.assert_frame_equal(stays[expected.columns], expected, check_dtype=False)

    expected = pd.read_csv(reference / "oracle/demo_table1.csv")
    table1 = pd.read_csv(tmp_path / TABLE1)[expected.columns]
    pd.testing.assert_frame_equal(table1, expected, rtol=0, atol=1e-6)

    provenance = (tmp_path / "results/provenance.json").read_text()
    assert json.loads(provenance)["data"]["version"] == "MIMIC-IV demo 2.2"
    page = (tmp_path / "results/report.html").read_text()
    assert "Not run: stability, calibration, sensitivity" in page
    assert "SYNTHETIC" not in page
    assert demo.name not in page + provenance
    characteristics = pd.read_csv(tmp_path / "results/characteristics.csv")
    assert characteristics.query("age != 'masked'")["stages"].tolist() == ["S3-1"]
