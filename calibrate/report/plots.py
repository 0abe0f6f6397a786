"""The report's plots. A notebook shows each ``Figure`` by itself, and ``save`` writes it as SVG."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from calibrate.fitting.result import Fit
from calibrate.quotes.quotes import Quotes
from calibrate.report.charts import heat_map, key, line_chart
from calibrate.report.svg import Figure, arrange, note, titled
from jaxswaption.market.periods import period_label

__all__ = [
    "Figure",
    "arrange",
    "convergence",
    "errors",
    "heat_map",
    "line_chart",
    "smiles",
    "surfaces",
    "term_structures",
]

_PANEL = (310, 200)
_PANELS_ACROSS = 3
_MOST_CELLS = 40  # along one side of a heat map
_SURFACE_TIMES = np.array([0, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])


def errors(fit: Fit) -> Figure:
    """Model minus market in bp of normal vol: swaptions by expiry and tenor, caps and caplets by date and strike.

    A cell that stands for several quotes shows the largest error. Quotes of no weight do not set the colours.
    """
    quotes, figures = fit.quotes, []
    style = {"limit": max(np.abs(fit.errors_bp[fit.weights > 0]).max(), 1.0)}
    if (chosen := quotes.product == "swaption").any():
        down, across = _bins(quotes.expiry[chosen], period_label), _bins(quotes.tenor[chosen], period_label)
        several = len(set(zip(down[0], across[0], strict=True))) < chosen.sum()
        title = "Swaptions: model minus market, bp" + (" (each smile's largest)" if several else "")
        figures.append(
            _largest(fit.errors_bp[chosen], down, across, title=title, y_label="expiry", x_label="tenor", **style)
        )
    # Offsets are numbered from −2, so that they stay apart from absolute strikes.
    strikes = np.fmax(quotes.strike, quotes.strike_offset - 2)
    for name, chosen, axis, years in _caps_and_caplets(quotes):
        down, across = _bins(years[chosen], period_label), _bins(strikes[chosen], _strike_label)
        title = f"{name}: model minus market, bp"
        figures.append(
            _largest(fit.errors_bp[chosen], down, across, title=title, y_label=axis, x_label="strike", **style)
        )
    return arrange(figures)


def smiles(fit: Fit, expiries: Sequence[float] | None = None, tenors: Sequence[float] | None = None) -> Figure:
    """Market against model across strikes, for these expiries and tenors in years or for a spread of them."""
    quotes, groups = fit.quotes, _swap_of_each(fit)
    in_smile = np.bincount(groups)[groups] > 1
    swaptions, caps, caplets = (in_smile & (quotes.product == it) for it in ("swaption", "cap", "caplet"))
    swaptions &= _among(quotes.expiry, expiries, swaptions, 4)
    swaptions &= _among(quotes.tenor, tenors, swaptions, _PANELS_ACROSS)
    count = _PANELS_ACROSS * (1 if swaptions.any() else 2)
    caps &= _among(quotes.maturity, None, caps, count) & (expiries is None and tenors is None)
    caplets &= _among(quotes.expiry, expiries, caplets, count) & _among(quotes.tenor, tenors, caplets, count)
    panels = []
    for group in np.concatenate([np.unique(groups[chosen]) for chosen in (swaptions, caps, caplets)]):
        members = np.flatnonzero(groups == group)
        expiry, tenor, maturity = (
            period_label(it[members[0]]) for it in (quotes.expiry, quotes.tenor, quotes.maturity)
        )
        titles = {"swaption": f"{expiry} into {tenor}", "cap": f"{maturity} cap", "caplet": f"{expiry}x{tenor} caplet"}
        title = titles[quotes.product[members[0]]]
        panels.append(_panel(fit, members, fit.strike_offsets_bp, title=title, x_label="strike minus forward, bp"))
    return _comparison("Smiles", panels) if panels else note("There is no smile among the fitted quotes.")


def term_structures(fit: Fit, tenors: Sequence[float] | None = None) -> Figure:
    """Market against model across expiries, for these tenors in years or a spread of them, and for caps and caplets."""
    quotes, groups = fit.quotes, _swap_of_each(fit)
    order = np.lexsort([np.abs(fit.strike_offsets_bp), groups])
    nearest = order[np.unique(groups[order], return_index=True)[1]]
    swaptions, others = nearest[quotes.product[nearest] == "swaption"], _caps_and_caplets(quotes)
    count = max(2 * _PANELS_ACROSS - len(others), _PANELS_ACROSS)
    swaptions = swaptions[_among(quotes.tenor, tenors, swaptions, count)[swaptions]]
    panels = []
    for tenor in np.unique(quotes.tenor[swaptions]):
        members, title = swaptions[quotes.tenor[swaptions] == tenor], f"Into {period_label(tenor)}"
        panels.append(_panel(fit, members, quotes.expiry, title=title, x_label="expiry, years", log_x=True))
    for name, chosen, axis, years in others:
        log_x = years[chosen].all()  # a caplet in arrears may start at zero
        panels.append(_panel(fit, nearest[chosen[nearest]], years, title=name, x_label=f"{axis}, years", log_x=log_x))
    return _comparison("Term structures, nearest the money", panels) if panels else note("No quote has such a tenor.")


def surfaces(fit: Fit) -> Figure:
    """The fitted volatility and skew of the forward rates, by time and time to fixing, as far as quotes reach."""
    times, leads = (
        _SURFACE_TIMES[: 1 + np.searchsorted(_SURFACE_TIMES, reach.max() - 0.02)]
        for reach in (fit.quotes.expiry, fit.quotes.maturity)
    )
    time, lead = np.meshgrid(times, leads, indexing="ij")
    labels = [[period_label(years) if years else "0" for years in axis] for axis in (times, leads)]
    reached = np.where(time + lead <= fit.quotes.maturity.max() + 1e-9, 1.0, np.nan)
    figures = [
        heat_map(reached * values, *labels, title=title, y_label="time from today", x_label="time to fixing")
        for title, values in fit.settings.recipe.surfaces(fit.model, time, time + lead).items()
    ]
    return arrange(figures) if figures else note("This model has no surfaces; its parameters describe it.")


def convergence(fit: Fit) -> Figure:
    """The root of the objective, penalties included, after each step from the winning start."""
    steps = {"objective": (np.arange(1, len(fit.history) + 1), np.sqrt(fit.history))}
    return line_chart(steps, title="Convergence", x_label="step", y_label="root objective, bp", log_y=True)


def _caps_and_caplets(quotes: Quotes) -> list[tuple[str, np.ndarray, str, np.ndarray]]:
    """For the caps, and the caplets of each length: a title, a mask, and the name and the values of a time axis."""
    caps = [("Caps", quotes.cap, "maturity", quotes.maturity)] if quotes.cap.any() else []
    return caps + [
        (f"{period_label(length)} caplets", quotes.caplet & (quotes.tenor == length), "start", quotes.expiry)
        for length in np.unique(quotes.tenor[quotes.caplet])
    ]


def _swap_of_each(fit: Fit) -> np.ndarray:
    return np.unique(fit.quotes.swap_terms(), axis=0, return_inverse=True)[1]


def _among(values: np.ndarray, wanted: Sequence[float] | None, eligible: np.ndarray, count: int) -> np.ndarray:
    """Which values are wanted, or else are among so many that span the eligible ones."""
    options = np.unique(values[eligible])
    spread = options[np.linspace(0, len(options) - 1, min(count, len(options))).round().astype(int)]
    return np.isin(values.round(6), np.round(spread if wanted is None else wanted, 6))


def _panel(fit: Fit, members: np.ndarray, x: np.ndarray, **style: Any) -> Figure:
    members = members[np.argsort(x[members])]
    model, market = ((x[members], vols[members]) for vols in (fit.model_vols_bp, fit.market_vols_bp))
    return line_chart(
        {"model": model}, {"market": market}, y_label="normal vol, bp", legend=False, size=_PANEL, **style
    )


def _comparison(title: str, panels: list[Figure]) -> Figure:
    return titled(title, arrange([key(["model"], ["market"]), arrange(panels, _PANELS_ACROSS)]))


def _bins(values: np.ndarray, label: Callable[[float], str]) -> tuple[np.ndarray, list[str]]:
    """Each value's row or column, and their labels. Neighbours share one where there are too many."""
    distinct, index = np.unique(values, return_inverse=True)
    width = -(-len(distinct) // _MOST_CELLS)
    return index // width, [label(value) + "…" * (width > 1) for value in distinct[::width]]


def _largest(values: np.ndarray, down: Any, across: Any, **style: Any) -> Figure:
    (rows, row_labels), (columns, column_labels) = down, across
    grid = np.full((len(row_labels), len(column_labels)), np.nan)
    for index in np.argsort(np.abs(values)):
        grid[rows[index], columns[index]] = values[index]
    return heat_map(grid, row_labels, column_labels, **style)


def _strike_label(strike: float) -> str:
    return f"{100 * strike:.4g}%" if strike > -1 else "ATM" if strike == -2 else f"{1e4 * (strike + 2):+.0f} bp"
