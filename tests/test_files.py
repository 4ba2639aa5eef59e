import csv
import io
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psimf.core.files import atomic, write_csv, write_text
from psimf.pipeline.renewal import remove


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    def written(table):
        write_csv(path, table)
        return path.read_bytes().decode()

    path = tmp_path_factory.mktemp("csv") / "t.csv"
    return written


def test_only_what_needs_it_is_quoted(written):
    table = pd.DataFrame({"=id": ["a;=1+1", "b\rc", "-1.5"], "x": [-1e-9, None, 2]})
    assert written(table) == '\'=id,x\n"a;=1+1",-1e-09\n"b\rc",\n-1.5,2.0\n'


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.text('a=+@ ;,"\t\r\n', min_size=1, max_size=5), min_size=2, max_size=2))
def test_no_delimiter_makes_a_formula(written, cells):
    text = written(pd.DataFrame([cells], columns=["a", "b"]))
    tables = {d: list(csv.reader(io.StringIO(text, newline=""), delimiter=d)) for d in ",;\t"}
    assert [cell.replace("'", "") for cell in tables[","][1]] == cells
    for table in tables.values():
        assert not any(cell.lstrip().startswith(tuple("=+@")) for row in table for cell in row)


def test_a_file_in_the_making_keeps_its_folder_from_being_tidied_away(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_text(outdated := Path("results/restricted/main/old.json"), "")
    with atomic(new := outdated.with_name("new.json")) as partial:
        remove(outdated)
        partial.write_text("whole")
    assert new.read_text() == "whole"
