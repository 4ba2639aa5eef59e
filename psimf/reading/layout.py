"""Which column plays which role. A wide table is read as several long ones, stacked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from psimf.core.errors import InputError
from psimf.reading.labels import normalised, without_brackets
from psimf.reading.mixed_units import unit_column
from psimf.reading.request import Request
from psimf.reading.wide import Roles, wide_roles


@dataclass(frozen=True)
class Layout:
    """Each role has one entry for each stacked table."""

    header: Sequence[str]
    roles: Roles
    wide_notice: str = ""

    def places(self, *roles: str | int) -> list[int]:
        """The columns that play these roles, or any role."""
        entries = (entry for role in roles or self.roles for entry in self.roles.get(role, []))
        return sorted({entry for entry in entries if isinstance(entry, int)})


def find_layout(header: Sequence[str], request: Request) -> Layout | None:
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
    return Layout(header, roles, notice)


def lacking_columns(row: Sequence[str], request: Request) -> list[str]:
    """The columns that keep this row from being the header."""
    names = [*request.shared_columns.values(), request.time, *request.values]
    return [] if find_layout(row, request) else [repr(n) for n in names if not _matches(row, n)]


def named_layout(header: Sequence[str], names: Mapping[str, Sequence[str]]) -> Layout | None:
    """Give each role the first of its names that the header has. None if a role has none."""
    roles: Roles = {}
    for role, choices in names.items():
        if not (found := [name for name in choices if _matches(header, name)]):
            return None
        roles[role] = [_place(header, found[0])]
    return Layout(header, roles)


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
