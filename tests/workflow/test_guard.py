"""The signs that a folder holds results of real data, also as the first release left them."""

import pytest

from psimf import InputError
from psimf.pipeline.plan import refuse_to_replace
from psimf.sources.registry import SOURCES

EXTRACT = "restricted/extract/patients.abc.parquet"
SYNTHETIC = {
    "provenance.json": '{"settings": {"mimic": null}}',
    "restricted/copy.json": '{"synthetic": true}',
    "table1.csv": "n,data\n9,synthetic\n",
    "restricted/synthetic/hosp/patients.csv.gz": "",
    EXTRACT: "",
}


def leave_out_every_path(files, folder, monkeypatch):
    monkeypatch.chdir(folder)
    for name, text in files.items():
        (folder / "results" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "results" / name).write_text(text)
    refuse_to_replace(source.database for source in SOURCES.values())


@pytest.mark.parametrize(
    ("files", "flag"),
    [
        ({"provenance.json": '{"settings": {"mimic": "(path withheld)"}}'}, "mimic"),
        ({"table1.csv": "n,data\n9,MIMIC-IV 3.1\n"}, "mimic"),
        ({EXTRACT: ""}, "mimic"),
        (SYNTHETIC | {"restricted/copy.json": '{"synthetic": false}'}, "mimic"),
        (SYNTHETIC | {"restricted/eicu/extract/lab.abc.parquet": ""}, "eicu"),
        ({"hospital/attrition.csv": "stays,data\n9,own tables\n"}, "hospital"),
    ],
)
def test_any_one_sign_stops_the_run(files, flag, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=f"--{flag} PATH.*--directory"):
        leave_out_every_path(files, tmp_path, monkeypatch)


@pytest.mark.parametrize(
    "files", [{}, SYNTHETIC, {"provenance.json": "{", "table1.csv": ""}, {"eicu/logs/a.log": ""}]
)
def test_other_folders_pass(files, tmp_path, monkeypatch):
    leave_out_every_path(files, tmp_path, monkeypatch)
    assert len([path for path in tmp_path.rglob("*") if path.is_file()]) == len(files)
