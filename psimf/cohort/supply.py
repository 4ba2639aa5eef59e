"""Which tables supply each feature in a source."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from psimf.cohort.labs import definitions, is_urine_output
from psimf.sources.own_tables import entry_for
from psimf.sources.source import Source


@dataclass(frozen=True)
class Supply:
    """A feature's `items` of the common table `measurements`, and those `charted`, by table."""

    items: list[Any] = field(default_factory=list)
    charted: dict[str, list[Any]] = field(default_factory=dict)
    is_from_urine: bool = False
    is_from_user: bool = False

    def __bool__(self) -> bool:
        return any(vars(self).values())


def supplies(source: Source, settings: Mapping[str, Any]) -> dict[str, Supply]:
    """The user's table supplies the features for which the settings list nothing in this source."""
    has_own, found = bool(entry_for(settings["feature_table"], source.name)), {}
    for name, definition in definitions(settings).items():
        items, charted = source.items_of(name, definition), source.charted(definition)
        is_listed = bool(source.lab_key and (items or charted))
        found[name] = (
            Supply(is_from_urine=True)
            if is_urine_output(definition)
            else Supply(items, charted, is_from_user=has_own and not is_listed)
        )
    return found
