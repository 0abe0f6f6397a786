"""Tables from the papers of Jäckel and Rebonato and of Piterbarg (2003), and the market behind the latter's."""

from pathlib import Path

import numpy as np

import jaxswaption as js


def table(name):
    path = Path(__file__).parents[1] / "tables" / f"{name}.csv"
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


# Piterbarg's section 9.2, his Table 1, and his Tables 3 to 7.
MARKET = js.Market(js.Curve.flat(0.05))
VOLATILITY, VOL_OF_VARIANCE, REVERSION = 0.15, 1.3, 0.15
SKEWS, VOLS = table("piterbarg_market_skews"), table("piterbarg_vols")


def piterbarg_book():
    """The 55 swaptions of Tables 3 to 7. Offsets are from the semi-annual par rate, though coupons are annual."""
    strikes = 2 * np.expm1(0.025) + VOLS["strike_offset_pct"] / 100
    return js.swaptions(VOLS["expiry"], VOLS["tenor"], strikes, float_frequency=2)


def black_vols_pct(prices, book):
    return 100 * np.asarray(js.implied_vol(prices, MARKET, book, "black"))
