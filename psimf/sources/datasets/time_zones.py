"""Times that carry a zone. An extract keeps the clock's time, and beside it the offset from UTC."""

import re
from collections.abc import Collection, Mapping

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from psimf.core.files import PathLike
from psimf.reading.formats.blocks import TEXT
from psimf.reading.formats.values import unknown_zones, zone_minutes

OFFSET, _NO_ZONE = "_utc_minutes", "no zone"
_TIME = pa.timestamp("us")
_ZONED = r"^(?P<clock>[\d-]+[ T][\d:.]+?) ?(?P<zone>|[A-Z]{1,5}|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)$"


def clock_times(column: pa.Array, zones: set[str]) -> tuple[pa.Array, pa.Array]:
    """Return the times as they are written, and their offsets in minutes. Adds to `zones`."""
    found, offsets = [""], pa.nulls(len(column), pa.int16())
    if column.is_null(nan_is_null=True).false_count == 0:  # an empty column has any type
        return pa.nulls(len(column), _TIME), offsets
    if pa.types.is_timestamp(column.type):
        if column.type.tz:
            found, utc = [column.type.tz], column.cast(pa.timestamp(column.type.unit))
            offsets = pc.minutes_between(utc, column := pc.local_timestamp(column))
    elif column.type == TEXT:
        try:
            column = column.cast(_TIME)
        except pa.ArrowInvalid:
            clocks, written = pc.extract_regex(column, _ZONED).flatten()
            written, column = written.dictionary_encode(), pc.coalesce(clocks, column)
            if {"AM", "PM"} & set(found := written.dictionary.to_pylist()):
                raise
            offsets = pa.array(map(zone_minutes, found), pa.int16()).take(written.indices)
    elif not pa.types.is_date(column.type):
        raise pa.ArrowTypeError
    zones.update(map(_zone_name, found))
    return column.cast(_TIME), offsets.cast(pa.int16())


def _zone_name(zone: str) -> str:
    if re.fullmatch(r"(Etc/)?(Z|UTC|GMT)?([+-]0+(:00)?)?", zone):
        return "UTC" if zone else _NO_ZONE
    offset = re.fullmatch(r"(?:UTC|GMT)?([+-]\d\d):?(\d\d)?", zone)
    return f"UTC{offset[1]}:{offset[2] or '00'}" if offset else zone


def _have_offsets(names: Collection[str]) -> bool:
    """The offsets of a region, such as America/New_York, were stored with its times."""
    return _NO_ZONE not in names and not any("/" not in name for name in unknown_zones(names))


def use_one_clock(
    connection: DuckDBPyConnection, extracts: Mapping[str, PathLike], zones: Collection[str]
) -> None:
    """Put all the views' times at one offset, so that their differences are elapsed times.

    It is the first table's least, so that dates stay those of the hospital.
    """
    home = None
    for name, path in extracts.items() if zones and _have_offsets(zones) else ():
        rows = connection.read_parquet(str(path))
        if times := [own.removesuffix(OFFSET) for own in rows.columns if own.endswith(OFFSET)]:
            home = rows.min(times[0] + OFFSET).fetchall()[0][0] if home is None else home
            moved = (f"{own} - to_minutes({own}{OFFSET} - {home or 0}) AS {own}" for own in times)
            rows.project(f"* REPLACE ({', '.join(moved)})").create_view(name)


def zone_cautions(zones: Mapping[str, Collection[str]]) -> list[str]:
    """Caution if the tables' times cannot be put on one clock."""
    names = sorted(set().union(*zones.values()))
    if len(names) < 2 or _have_offsets(names):
        return []
    listing = "; ".join(
        f"{name} in {', '.join(table for table in zones if name in zones[table])}" for name in names
    )
    return [
        f"Not every time carries a known offset from UTC ({listing}). Times were then compared as "
        "written, so some may be off by hours, which changes stages. Export every table in one "
        "zone, or all with offsets such as -05:00."
    ]
