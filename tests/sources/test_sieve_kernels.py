"""The sieve and the full parser against Python's csv, with block edges at every position."""

import csv
import io
import random
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from psimf import InputError
from psimf.reading.formats import text as splitting
from psimf.reading.formats.blocks import Selection
from psimf.reading.formats.sieve import Sieve
from psimf.sources.datasets.description import Database, TableSchema
from psimf.sources.datasets.table_reader import TableReader

BLOCK_BYTES = "psimf.reading.formats.text.BLOCK_BYTES"
HEADER = ["note", "item", "time", "value", "name", "comment"]
KINDS = dict(item="integer", time="time", value="number", name="text")
WANTED = {"item": [7, 50912], "name": ['a "b"', "platelets x 1000", ""]}
TEXTS = ["", "x", ",", '"', "\n", "\r\n", "é", ";", "7", "\n,7,,1,,\n", "y" * 61]
SPOILERS = [b'"', b",", b"\n", b"\r", b"\xff", b"\0", b"9", b"0", b"3", b".", b"-", b" ", b"e", b""]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(BLOCK_BYTES, 2000)


def made_up(rng, count):
    """Rows, their text with a header, and the delimiter."""

    def text():
        return "".join(rng.choices(TEXTS, k=rng.randrange(4)))

    rows = [
        [
            text(),
            rng.choice(["7", "50912", "8", "509120", "-7", "0", "7.0", "007", " 7"]),
            rng.choice(["", datetime(2148, 1, 1) + timedelta(seconds=rng.randrange(10**8))]),
            rng.choice(["", "1.4", "-.5", "12", "3.", "1e3", "NA"]),
            rng.choice([*WANTED["name"], "platelets x 1001", text()]),
            text(),
        ]
        for _ in range(count)
    ]
    stream, delimiter = io.StringIO(), rng.choice(",,;\t")
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    writer = csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    writer.writerows([HEADER, *rows])
    return stream.getvalue(), delimiter


def by_python(text, delimiter, column):
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True))[1:]
    typed = [
        dict(
            item=int(float(item)),
            time=datetime.fromisoformat(time) if time else None,
            value=None if value in ("", "NA") else float(value),
            name=name,
        )
        for _, item, time, value, name, _ in rows
    ]
    return len(rows), [row for row in typed if not column or row[column] in WANTED[column]]


def by_psimf(file, column, is_large):
    """The count and the wanted rows, or the message."""
    table = TableSchema(KINDS, filled=("item",), wanted_by=column)
    reader = TableReader("table", Database("Test", "test", {"table": table}, Path(), "table"))
    try:
        pieces = list(reader.read(file, WANTED.get(column, []), is_large, 1, 500))
    except (InputError, UnicodeError) as error:
        return str(error)
    return reader.rows, [row for piece, _ in pieces for row in piece.select([*KINDS]).to_pylist()]


@pytest.mark.parametrize(("seed", "column"), [(0, "item"), (1, "name"), (2, None)])
def test_blocks_may_end_at_every_byte(seed, column, tmp_path, monkeypatch):
    text, delimiter = made_up(random.Random(seed), 4)
    (file := tmp_path / "table.csv").write_bytes(text.encode())
    expected = by_python(text, delimiter, column)
    for size in range(1, len(text)):
        monkeypatch.setattr(BLOCK_BYTES, size)
        assert by_psimf(file, column, is_large=True) == expected


def test_sound_files_agree_with_python_and_never_need_the_full_parser(tmp_path, monkeypatch):
    monkeypatch.setattr(splitting.Splitter, "_any", None)
    monkeypatch.setattr(splitting, "_row_lines", None)
    monkeypatch.setattr(BLOCK_BYTES, 10**5)
    rng, file = random.Random(0), tmp_path / "table.csv"
    for _ in range(100):
        (text, delimiter), column = made_up(rng, 40), rng.choice(["item", "name", None])
        file.write_bytes(text.encode())
        assert by_psimf(file, column, is_large=True) == by_python(text, delimiter, column)


def test_damage_is_judged_as_by_the_full_parser(tmp_path, monkeypatch):
    rng, file, refused = random.Random(1), tmp_path / "table.csv", 0
    for _ in range(500):
        text, column = made_up(rng, 3)[0].encode(), rng.choice(["item", "name"])
        place = rng.randrange(text.index(b"\n") + 1, len(text))
        file.write_bytes(text[:place] + rng.choice(SPOILERS) + text[place + rng.randrange(2) :])
        with monkeypatch.context() as patch:  # by Python's csv alone
            patch.setattr(splitting.Splitter, "_plain", lambda *_: None)
            expected = by_psimf(file, column, is_large=False)
        with monkeypatch.context() as patch:
            patch.setattr(BLOCK_BYTES, rng.randrange(60, 400))
            found = by_psimf(file, column, is_large=True)
            assert found == by_psimf(file, column, is_large=False)
        # One wrong byte can make two faults, and either may be met first.
        assert isinstance(found, str) if isinstance(expected, str) else found == expected
        refused += isinstance(expected, str)
    assert 125 < refused < 375


def test_only_real_times_are_dropped():
    sieve = Sieve(6, ",", Selection([1, 2], {1: "integer", 2: "time"}, wanted_by=1, wanted=[7]))
    days = [f"2150-{month:02}-{day:02} 00:00:00" for month in range(14) for day in range(33)]
    clocks = [f"2150-01-01 {clock}" for clock in ("23:59:59", "24:00:00", "00:60:00", "00:00:60")]
    for time in days + clocks:
        is_dropped = sieve.sift([f",8,{time},1.5,x,\n".encode()])[2] == 1
        try:
            datetime.fromisoformat(time)
        except ValueError:
            assert not is_dropped
        else:
            assert is_dropped
