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
    extras: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    na_values: Sequence[str] = ()
    detection_limit: str | None = None
