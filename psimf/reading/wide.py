"""Headers that name a time for each column: day1, day2; creat_0h, bun_0h; date1, value1."""

import re
from collections.abc import Sequence

from psimf.core.errors import InputError
from psimf.reading.labels import Label, label_times, normalised, parse_label
from psimf.reading.request import Request

# An entry is a column's place (int), or the time or name that holds for all rows of that column.
Roles = dict[str | int, Sequence[int | float | str]]
_Series = dict[int, Label]  # by place

_DATE_OR_CLOCK = re.compile(r"\d{1,4}[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d{2,4}\b.*|\d+:\d\d.*", re.I)


def wide_roles(
    header: Sequence[str], taken: set[int], request: Request
) -> tuple[Roles, str] | None:
    """The roles, and a notice that says how they were found."""
    free = {place: head.strip() for place, head in enumerate(header) if place not in taken}
    dated = {place: head for place, head in free.items() if _DATE_OR_CLOCK.fullmatch(head)}
    roles: Roles
    if len(dated) > 1:
        roles, how = (
            {"time": list(dated.values()), "value": list(dated)},
            "the times in their names",
        )
    elif found := _labelled(_series(free), request):
        roles, how = found
    else:
        return None
    used = {entry for role in roles.values() for entry in role if isinstance(entry, int)}
    notice = f"The columns {free[min(used)]!r} to {free[max(used)]!r} were read as values at {how}."
    if unused := [head for place, head in free.items() if head and place not in used]:
        notice += f" Not used: {', '.join(unused[:10])}{', ...' * (len(unused) > 10)}."
    return roles, notice


def _series(heads: dict[int, str]) -> dict[str, _Series]:
    """The labelled columns by stem. One alone, such as hba1c, is no series."""
    series: dict[str, _Series] = {}
    for place, head in heads.items():
        if label := parse_label(head):
            series.setdefault(normalised(label.stem), {})[place] = label
    return {stem: labels for stem, labels in series.items() if len(labels) > 1}


def _labelled(series: dict[str, _Series], request: Request) -> tuple[Roles, str] | None:
    clock = _take_clock(series, request.time)
    chosen = _chosen(series, [normalised(name) for name in request.values])
    labels = {place: label for one in chosen for place, label in one.items()}
    read = label_times(list(labels.values()), request.time_labels)
    if read is None:
        return None
    times, how = read
    names = [next(iter(one.values())).stem for one in chosen for _ in one]
    if len(set(zip(names, times, strict=True))) < len(times):
        raise InputError("Two columns are headed with the same time; rename or remove one.")
    roles: Roles = {"time": times, "value": list(labels)}
    if clock:
        places = {label.number: place for place, label in clock.items()}
        if len(places) < len(clock) or any(one.number not in places for one in labels.values()):
            raise InputError("Some numbered columns of values have no column of times; add them.")
        roles["time"] = [places[label.number] for label in labels.values()]
        how = "the times in the columns with the same numbers"
    if len(chosen) > 1:
        roles["feature"] = names
    return roles, how


def _take_clock(series: dict[str, _Series], time: str) -> _Series:
    """Remove and return the series that holds the times of the others, as date1 does for bun1."""
    for name in (normalised(time), "date") if len(series) > 1 else ():
        if name in series:
            return series.pop(name)
        if {label.unit for label in series.get("", {}).values()} == {name}:
            return series.pop("")
    return {}


def _chosen(series: dict[str, _Series], wanted: list[str]) -> list[_Series]:
    if all(stem in series for stem in wanted):
        return [series[stem] for stem in wanted]
    if wanted != ["value"]:  # a name for columns that have none, such as --value day
        return [series[""]] if len(wanted) == 1 and "" in series else []
    times = {frozenset(label.number for label in one.values()) for one in series.values()}
    if len(times) > 1 or (len(series) > 1 and "" in series):
        stems = [stem or next(iter(one.values())).unit or "bare" for stem, one in series.items()]
        raise InputError(
            f"The table has several series of numbered columns: {', '.join(stems[:20])}. "
            "Name each one to analyse with --value."
        )
    return list(series.values())
