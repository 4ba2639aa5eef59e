import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.manual import code_blocks

import psimf


def has_reticulate():
    command = ["Rscript", "-e", "library(reticulate)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


@pytest.mark.slow
def test_the_page_on_r_runs_and_its_tables_are_sound(tmp_path):
    if not has_reticulate():
        pytest.skip("needs R and reticulate (Debian's r-base-core and r-cran-reticulate)")
    checks = Path(__file__).with_name("from_r.R").read_text()
    (tmp_path / "page.R").write_text("\n".join([*code_blocks("docs/r.md", "r"), checks]))
    run = subprocess.run(
        ["Rscript", "page.R"],
        cwd=tmp_path,
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert "the 3 classes" in run.stdout.lower()


def test_numbered_classes_make_no_list_columns():
    """From 1.45 on, reticulate gives a list for a column of Python objects other than text."""
    rng = np.random.default_rng(0)
    level = rng.normal(size=100)
    frame = pd.DataFrame({"subject": np.arange(400) // 4, "time": rng.random(400)})
    frame["value"] = rng.normal(level[frame["subject"]], 0.3)
    pairs = psimf.Subtypes().fit(frame).judge(pd.Series(1 + (level > 0))).pairs
    assert pairs["class_1"].dtype.kind == pairs["class_2"].dtype.kind == "i"


def test_doubles_do_for_whole_numbers():
    X = np.random.default_rng(0).standard_normal((40, 2))
    plain = psimf.selective_test(X, "kmeans", n_clusters=3, pair=(1, 3), random_state=2)
    from_r = psimf.selective_test(X, "kmeans", n_clusters=3.0, pair=[1.0, 3.0], random_state=2.0)
    assert from_r.pvalue == plain.pvalue
    with pytest.raises(psimf.InputError, match="whole number"):
        psimf.recursive_test(X, max_depth=1.5)
