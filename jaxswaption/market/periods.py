"""Periods such as ``5Y`` and ``18M``, as plain year fractions."""

import math
import re
import unicodedata

_UNITS_A_YEAR = {"Y": 1, "M": 12, "W": 365 / 7, "D": 365}

_PART = re.compile(
    r"(\d{1,6}(?:\.\d{1,20})?)[ -]?(Y(?:EARS?|RS?)?|M(?:ONTHS?|THS?|OS?)?|W(?:EEKS?|KS?)?|D(?:AYS?)?)\s*"
)


def parse_period(text: str, unit: str | None = None) -> float:
    """The years in ``5Y``, ``18 MO``, ``1Y3M``, ``2W``, or a plain number of years or of another ``unit``."""
    period = unicodedata.normalize("NFKC", text).strip().upper().replace(",", ".")
    period = "1D" if period in ("ON", "O/N") else period
    if re.fullmatch(f"(?:{_PART.pattern})+", period):
        years = sum(float(count) / _UNITS_A_YEAR[unit[0]] for count, unit in _PART.findall(period))
    else:
        try:
            years = float(period) / _UNITS_A_YEAR[(unit or "years")[0].upper()]
        except (ValueError, KeyError):
            years = math.nan
    if not math.isfinite(years):
        raise ValueError(f"{text!r} is not a period such as 5Y, 18M, 1Y3M or a number of years")
    return years


def period_label(years: float) -> str:
    """The shortest period that ``parse_period`` reads back as this many years."""
    for unit, per_year in _UNITS_A_YEAR.items():
        if abs(years * per_year - round(years * per_year)) < 1e-6:
            return f"{round(years * per_year)}{unit}"
    return f"{years:.10g}Y"
