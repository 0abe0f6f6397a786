"""Periods such as ``5Y`` and ``18M``, as plain year fractions."""

UNITS_A_YEAR = {"Y": 1, "M": 12, "W": 365 / 7, "D": 365}


def period_label(years: float) -> str:
    """The shortest period that ``parse_period`` reads back as this many years."""
    for unit, per_year in UNITS_A_YEAR.items():
        if abs(years * per_year - round(years * per_year)) < 1e-6:
            return f"{round(years * per_year)}{unit}"
    return f"{years:.10g}Y"
