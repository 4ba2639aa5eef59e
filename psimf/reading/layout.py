"""What the user asks for, and which column plays which role. A wide table is stacked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from psimf.core.errors import InputError
from psimf.reading.labels import Label, label_times, normalised, parse_label, without_brackets
from psimf.reading.suspects import unit_column

# An entry is a column's place (int), or the time or name that holds for all rows of that column.
Roles = dict[str | int, Sequence[int | float | str]]
_Series = dict[int, Label]  # by place

_DATE_OR_CLOCK = re.compile(r"\d{1,4}[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d{2,4}\b.*|\d+:\d\d.*", re.I)


@dataclass(frozen=True)
class Request:
    """The reading options of `psimf test`. `extras` are columns with one entry per subject."""

    subject: str = "subject"
    time: str = "time"
    values: Sequence[str] = ("value",)
    feature: str | None = None
    features: Sequence[str] = ()
    date: str | None = None
    patient: str | None = None
    extras: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_labels: str | None = None
    na_values: Sequence[str] = ()
    detection_limit: str | None = None

    @property
    def shared_columns(self) -> dict[str | int, str]:
        """By role, the columns that hold for all values of a row. Extras are the roles 0, 1, ..."""
        roles = ("subject", "feature", "date", "patient")
        named: dict[str | int, str] = {r: getattr(self, r) for r in roles if getattr(self, r)}
        named.update(enumerate(self.extras))
        return named


def wide_roles(
    header: Sequence[str], taken: set[int], request: Request
) -> tuple[Roles, str] | None:
    """The roles, and a notice that says how they were found."""
    free = {place: head.strip() for place, head in enumerate(header) if place not in taken}
    dated = {place: head for place, head in free.items() if _DATE_OR_CLOCK.fullmatch(head)}
    roles: Roles
    if len(dated) > 1:
        roles, how = {"time": [*dated.values()], "value": [*dated]}, "the times in their names"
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


@dataclass(frozen=True)
class ColumnRoles:
    """Each role has one entry for each stacked table."""

    header: Sequence[str]
    roles: Roles
    wide_notice: str = ""

    def places(self, *roles: str | int) -> list[int]:
        """The columns that play these roles, or any role."""
        entries = (entry for role in roles or self.roles for entry in self.roles.get(role, []))
        return sorted({entry for entry in entries if isinstance(entry, int)})


def find_layout(header: Sequence[str], request: Request) -> ColumnRoles | None:
    """None if this row is not the header that was asked for."""
    shared = request.shared_columns
    named = list(shared.values())
    if not all(_matches(header, name) for name in named):
        return None
    long = [_matches(header, name) for name in (request.time, *request.values)]
    taken = {place for name in named for place in _matches(header, name)}.union(*long)
    roles: Roles
    if all(long):
        values = [_place(header, name) for name in request.values]
        roles, notice = {"time": [_place(header, request.time)] * len(values), "value": values}, ""
        if len(values) > 1:
            roles["feature"] = request.values
    elif not any(long) and (wide := wide_roles(header, taken, request)):
        roles, notice = wide
    else:
        return None
    if request.feature or set(_matches(header, "feature")) - taken:
        if "feature" in roles:
            raise InputError("The table has a feature column, so name exactly one --value.")
        shared["feature"] = request.feature or "feature"
    for role, name in shared.items():
        roles[role] = [_place(header, name)] * len(roles["value"])
    names = [header[p] if all(long) else "value" for p in roles["value"] if isinstance(p, int)]
    units = [unit_column(header, name) for name in names]
    if set(units) - {None, *roles.get("feature", [])}:
        roles["unit"] = ["" if place is None else place for place in units]
    return ColumnRoles(header, roles, notice)


def lacking_columns(row: Sequence[str], request: Request) -> list[str]:
    """The columns that keep this row from being the header."""
    names = [*request.shared_columns.values(), request.time, *request.values]
    return [] if find_layout(row, request) else [repr(n) for n in names if not _matches(row, n)]


def named_layout(header: Sequence[str], names: Mapping[str | int, Sequence[str]]) -> ColumnRoles:
    """Give each role the first of its names that the header has, if it has any."""
    found = {role: [name for name in own if _matches(header, name)] for role, own in names.items()}
    return ColumnRoles(
        header, {role: [_place(header, own[0])] for role, own in found.items() if own}
    )


def _matches(header: Sequence[str], name: str) -> list[int]:
    """A unit in brackets may be left out of the name."""
    wanted = normalised(name)
    heads = [normalised(head) for head in header]
    if wanted not in heads:
        heads = [without_brackets(head) for head in heads]
    return [place for place, head in enumerate(heads) if head == wanted]


def _place(header: Sequence[str], name: str) -> int:
    first, *others = _matches(header, name)
    if others:
        raise InputError(f"{len(others) + 1} columns are named {name!r}; rename all but one.")
    return first
