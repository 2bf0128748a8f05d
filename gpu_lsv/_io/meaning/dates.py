"""Dates in their many spellings, as days since 1970."""

import re

import numpy as np

from ..._arrays import Host

MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH_NUMBERS = {month: number for number, month in enumerate(MONTHS.split("|"), 1)}
_PERIOD = re.compile(r"(\d{4})[- ]?([mqw])(\d\d?)", re.IGNORECASE)  # as Stata writes them
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d.*)?")
_DATE = re.compile(
    rf"\d{{4}}[-/]\d\d([-/]\d\d.*)?|\d\d?[-./]\d\d?[-./](\d\d){{1,2}}( .*)?|{_TIME_OF_DAY.pattern}|{_PERIOD.pattern}"
    rf"|\d\d?/(19|20)\d\d|(\d\d?[- ]?)?({MONTHS})[a-z]{{0,6}}[- ]?(\d\d?, )?(\d\d){{1,2}}([ :].*)?",
    re.IGNORECASE,
)
# With every separator turned into a space.
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_DAY_FORMATS = (*_DAY_FIRST, "%m %d %Y", "%m %d %y", "%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_MONTH_FORMATS = ("%b %Y", "%B %Y", "%b %y", "%m %Y")
_HOUR_FORMATS = ("", " %H %M", " %H %M %S", " %H %M %S %f", " %I %M %p", " %I %M %S %p")
# By their number of digits. Five digits are a year and a quarter, and six a year and a month or a week.
_CODE_FORMATS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_CODE = re.compile(r"(19|20)\d\d(\d|\d\d|(\d\d){2,5})")
_PERIODS_A_YEAR = {"q": 4, "m": 12, "w": 53}
TICK_TOLERANCE = 0.15
"""Steps that differ by this share of their length count as equal. Months differ by a tenth."""


def is_date(text: str) -> bool:
    return _DATE.fullmatch(text) is not None


def month_number(name: str) -> float:
    """From 1, and NaN for any other word."""
    return _MONTH_NUMBERS.get(name[:3].lower(), np.nan)


def could_be_code(number: float) -> bool:
    return _CODE.fullmatch(f"{number:.0f}") is not None


def days_of_codes(codes: Host) -> Host | None:
    """For ascending whole numbers such as 20184, 201812 or 20181231. None unless each is a date."""
    digits = len(f"{codes[0]:.0f}")
    if not could_be_code(codes[-1]) or len(f"{codes[-1]:.0f}") != digits:
        return None
    if digits in _CODE_FORMATS:
        return _parsed([f"{code:.0f}" for code in codes.tolist()], _CODE_FORMATS[digits])
    years, periods = np.divmod(codes.astype(int), 10 ** (digits - 4))
    if years[0] == years[-1]:  # Within a year they count as any number does.
        return None
    if digits == 5:
        return days_of_periods(years, periods, "q")
    return days_of_periods(years, periods, "m" if periods.max() <= _PERIODS_A_YEAR["m"] else "w")


def days_of_texts(texts: list[str]) -> Host | None:
    """None unless one spelling fits them all, and leaves no doubt of their order."""
    if first := _PERIOD.fullmatch(texts[0]):
        parts = [found.group(1, 3) for found in map(_PERIOD.fullmatch, texts) if found and found[2] == first[2]]
        years, periods = np.array(parts, int).T
        return days_of_periods(years, periods, first[2].lower()) if len(parts) == len(texts) else None
    if _TIME_OF_DAY.fullmatch(texts[0]):
        return _parsed([f"1970-01-01 {text if text[2:3] == ':' else '0' + text}" for text in texts], "ISO8601")
    if texts[0][:4].isdigit():
        return _parsed([text.removesuffix(" UTC") for text in texts] if "UTC" in texts[0] else texts, "ISO8601")
    return _spelled_out(texts)


def days_of_periods(years: Host, periods: Host, unit: str) -> Host | None:
    """The first day of each. Weeks are ISO's, of which the first has the fourth of January."""
    if periods.min() < 1 or periods.max() > _PERIODS_A_YEAR[unit]:
        return None
    new_year = (years - 1970).astype("datetime64[Y]")
    if unit == "w":
        first_monday = np.busday_offset(new_year + np.timedelta64(3, "D"), 0, roll="backward", weekmask="Mon")
        return first_monday.astype(float) + 7 * (periods - 1)
    months = (periods - 1) * (12 // _PERIODS_A_YEAR[unit])
    return (new_year + months.astype("timedelta64[M]")).astype("datetime64[D]").astype(float)


def _spelled_out(texts: list[str]) -> Host | None:
    """Such as 31.12.2018, 12/31/18 9:30 and 31dec2018. Dates with dots have the day first."""
    days = _DAY_FIRST if re.match(r"\d+\.\d+\.", texts[0]) else _DAY_FORMATS
    spaced = re.sub(r"[-./:, ]+|(?<=\d)(?=[A-Za-z])|(?<=[A-Za-z])(?=\d)", " ", "\n".join(texts)).split("\n")
    formats = [*(day + hour for day in days for hour in _HOUR_FORMATS), *_MONTH_FORMATS]
    fitting = [form for form in formats if _parsed(spaced[:1], form) is not None]
    readings = [found for form in fitting if (found := _parsed(spaced, form)) is not None]
    readings.sort(key=_evenness, reverse=True)
    if not readings or len(spaced) != len(texts):
        return None
    best, *others = readings
    rivals = [other for other in others if _evenness(other) == _evenness(best)]
    return best if all(np.array_equal(np.argsort(best), np.argsort(other)) for other in rivals) else None


def _evenness(days: Host) -> float:
    """The share of equal steps. With day and month swapped, a regular clock jumps."""
    steps = np.diff(np.sort(days))
    return float(np.mean(np.abs(steps - np.median(steps)) <= TICK_TOLERANCE * np.median(steps))) if steps.size else 1.0


def _parsed(texts: list[str], form: str) -> Host | None:
    import pandas as pd

    try:
        moments = pd.to_datetime(texts, format=form, utc=True)
    except (ValueError, OverflowError):
        return None
    return (moments.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "D")
