"""What the user says about a file."""

from collections.abc import Sequence
from dataclasses import dataclass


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
