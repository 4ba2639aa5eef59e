"""Reading a user's file from its content."""

import tempfile
from pathlib import Path

from psimf.reading.layout import Request
from psimf.reading.reader import read_long_table


def read_with_extras(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_long_table(path, Request(**options))


def read(content, **options):
    return read_with_extras(content, **options)[0]


def rows(content, **options):
    return read(content, **options).to_numpy().tolist()


def read_times(*cells, **options):
    body = "".join(f"a\t{cell}\t1\n" for cell in cells)
    return read("subject\ttime\tvalue\n" + body, **options)["time"].tolist()
