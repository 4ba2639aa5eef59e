"""Stata, SAS and SPSS store dates and times as numbers. Only the display format tells them."""

import re

import numpy as np

from psimf.core.arrays import Floats

_SECOND, _DAY = 1e6, 86400e6  # in microseconds
_SAS_STAMPS = r"date(time|ampm)|dt[a-z]+|mdyampm|nldatm\w*|[a-z]{3}dfdt|(e|b|is)8601(d[ntxz]|lx)"
_SAS_CLOCKS = r"time(ampm)?|tod|hhmm|hour|mmss|nltim\w+|(e|b|is)8601(t[mxz]|lz)"
_SAS_DATES = (
    r"date|day|downame|(ddmmyy|mmddyy|yymmdd|mmyy|yymm|yyqr?)[bcdnps]?|mon(th|name|yy)|yymon|year|"
    r"qtrr?|week(dat[ex]|day|[uvw])|worddat[ex]|p?d?jul(day|ian|[gi])|nldate\w*|minguo|nengo|"
    r"[a-z]{3}df(d[den]|dwn|m[ny]|wdx|wkx)|(e|b|is)8601da|yyweek[uvw]|hdate|hebdate"
)
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6}
_DECADE = np.timedelta64(3650, "D")
# By program: a pattern of formats, the unit that they count, and whether they show just a clock.
_FORMATS = {
    "Stata": [
        (r"%-?t?d.*", _DAY, False),
        (r"%-?tc(hh|mm|ss|[ap]\.?m|[_:.s])+", 1e3, True),
        (r"%-?tc.*", 1e3, False),
    ],
    "SAS": [
        (_SAS_STAMPS, _SECOND, False),
        (_SAS_CLOCKS, _SECOND, True),
        (_SAS_DATES, _DAY, False),
    ],
    "SPSS": [
        (r"[aejs]?date|datetime|ymdhms|(q|mo|wk)yr", _SECOND, False),
        (r"[dm]?time", _SECOND, True),
    ],
}
_ORIGINS = {"Stata": "1960-01-01", "SAS": "1960-01-01", "SPSS": "1582-10-14"}


def as_displayed(numbers: Floats, program: str, display: str) -> np.ndarray:
    """Return dates or elapsed times if that is what the format shows, and else the numbers."""
    name, origin = display.strip().lower(), np.datetime64(_ORIGINS[program], "us")
    if program != "Stata":
        name = name.rstrip("0123456789.")
    elif period := re.match(r"%-?t([wmqh])", name):
        return _period_starts(np.floor(numbers), period[1])
    for pattern, unit, is_clock in _FORMATS[program]:
        if re.fullmatch(pattern, name):
            times = (numbers * unit).round().astype("timedelta64[us]")
            # Decades are date-times of which the format shows only the clock.
            return times if is_clock and (times < _DECADE).any() else origin + times
    return numbers


def _period_starts(counts: Floats, period: str) -> np.ndarray:
    """Stata's years have 52 weeks, of which the last is longer."""
    years, weeks = np.divmod(counts, 52)
    months, days = (12 * years, 7 * weeks) if period == "w" else (_STATA_MONTHS[period] * counts, 0)
    starts = np.datetime64("1960-01") + months.astype("timedelta64[M]")
    return starts.astype("datetime64[us]") + np.asarray(days, float).astype("timedelta64[D]")
