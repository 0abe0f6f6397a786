"""Periods such as ``5Y`` and ``18M``, as plain year fractions."""

import math
import re
import unicodedata

from jaxswaption.market.periods import UNITS_A_YEAR
from jaxswaption.market.periods import period_label as period_label

_PART = re.compile(
    r"(\d{1,6}(?:\.\d{1,20})?)[ -]?(Y(?:EARS?|RS?)?|M(?:ONTHS?|THS?|OS?)?|W(?:EEKS?|KS?)?|D(?:AYS?)?)\s*"
)


def parse_period(text: str, unit: str | None = None) -> float:
    """The years in ``5Y``, ``18 MO``, ``1Y3M``, ``2W``, or a plain number of years or of another ``unit``."""
    period = unicodedata.normalize("NFKC", text).strip().upper().replace(",", ".")
    period = "1D" if period in ("ON", "O/N") else period
    if re.fullmatch(f"(?:{_PART.pattern})+", period):
        years = sum(float(count) / UNITS_A_YEAR[unit[0]] for count, unit in _PART.findall(period))
    else:
        try:
            years = float(period) / UNITS_A_YEAR[(unit or "years")[0].upper()]
        except (ValueError, KeyError):
            years = math.nan
    if not math.isfinite(years):
        raise ValueError(f"{text!r} is not a period such as 5Y, 18M, 1Y3M or a number of years")
    return years
