"""Time zones as they are written after a time: an offset such as -05:00, or an abbreviation."""

import re
from collections.abc import Collection

_HOURS = {
    **dict(Z=0, UTC=0, GMT=0, WET=0, WEST=1, BST=1, IST=1, CET=1, CEST=2, MEZ=1, MESZ=2, EET=2),
    **dict(EEST=3, MSK=3, SAST=2, SGT=8, HKT=8, JST=9, KST=9, AWST=8, ACST=9.5, ACDT=10.5),
    **dict(AEST=10, AEDT=11, NZST=12, NZDT=13, NST=-3.5, NDT=-2.5, AST=-4, ADT=-3, EST=-5),
    **dict(EDT=-4, CST=-6, CDT=-5, MST=-7, MDT=-6, PST=-8, PDT=-7, AKST=-9, AKDT=-8, HST=-10),
}
# These also stand for India, China and Arabia, which have no summer time to go with them.
_SURE_BESIDE = {"IST": "GMT", "CST": "CDT", "AST": "ADT"}


def zone_minutes(zone: str) -> int:
    """Minutes ahead of UTC; 0 if the zone is unknown."""
    if offset := _offset(zone):
        return int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return round(60 * _HOURS.get(zone.upper(), 0))


def unknown_zones(zones: Collection[str]) -> list[str]:
    """List those whose offset is needed and not known. That of an only zone is not needed."""
    names = {zone.upper() for zone in zones}
    return sorted(
        name
        for name in names
        if len(names) > 1
        and not _offset(name)
        and (name not in _HOURS or _SURE_BESIDE.get(name, name) not in names)
    )


def _offset(zone: str) -> re.Match[str] | None:
    return re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?", zone.upper())
