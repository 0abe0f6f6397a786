"""Market quotes of swaption volatilities."""

import dataclasses
from typing import Any, Self

import numpy as np

import jaxswaption as js
from calibrate.errors import InputError
from calibrate.periods import period_label
from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import assign
from jaxswaption.products.swaps import LATEST_END

BP = 1e-4
AT_THE_MONEY = 0.5 * BP


@dataclasses.dataclass(frozen=True, eq=False)
class Quotes:
    """A list of quoted volatilities. The arguments broadcast, and become flat NumPy arrays.

    ``quotes[mask]`` selects some of them, and ``+`` joins two lists.

    Attributes:
        expiry: in years.
        tenor: of the swap, in years.
        vol: annualised, as a decimal: 0.01 is 100 bp normal, and 0.2 is 20% Black.
        strike_offset: strike minus forward, as a decimal; NaN where ``strike`` is given.
        strike: as a decimal; NaN where ``strike_offset`` is given. With neither, at the money.
        kind: ``"normal"`` or ``"black"``.
        shift: of a Black volatility, as a decimal.
        weight: of the squared error in a fit.
        fixed_frequency: fixed payments a year.
        float_frequency: floating payments a year.
        lag: years from the expiry to the start of the swap.
        origin: where each quote came from, for messages.
    """

    expiry: Any
    tenor: Any
    vol: Any
    strike_offset: Any = None
    _: dataclasses.KW_ONLY
    strike: Any = None
    kind: Any = "normal"
    shift: Any = 0.0
    weight: Any = 1.0
    fixed_frequency: Any = 1
    float_frequency: Any = 1
    lag: Any = 0.0
    origin: Any = ""

    def __post_init__(self) -> None:
        if self.strike_offset is None and self.strike is None:
            assign(self, strike_offset=0.0)
        try:
            columns: dict[str, Any] = {name: np.asarray(it, _type_of(name)) for name, it in vars(self).items()}
            shape = checks.broadcast_shape(**columns)
        except (TypeError, ValueError) as error:
            raise InputError(f"the quotes cannot be read: {error}") from None
        assign(self, **{name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()})
        self._check_values()
        self._check_conflicts()

    def __len__(self) -> int:
        return len(self.vol)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(**{name: values[index] for name, values in vars(self).items()})

    def __add__(self, other: Self) -> Self:
        return type(self)(**{name: np.append(mine, vars(other)[name]) for name, mine in vars(self).items()})

    def name(self, index: int) -> str:
        """One quote as a person would name it, such as ``5Yx10Y +50 bp (vols.csv, line 7)``."""
        offset, strike = self.strike_offset[index], self.strike[index]
        level = f"at {100 * strike:g}%" if np.isnan(offset) else f"{offset / BP:+g} bp" if offset else "ATM"
        place = self.origin[index] or f"quote {index}"
        return f"{period_label(self.expiry[index])}x{period_label(self.tenor[index])} {level} ({place})"

    def swap_terms(self) -> np.ndarray:
        """What sets each quote's swap; shape (quotes, terms)."""
        return np.stack([self.expiry, self.tenor, self.fixed_frequency, self.float_frequency, self.lag], axis=1)

    def underlyings(self) -> js.Swaptions:
        """Each quote's swaption, at a strike of zero."""
        # One length for all swaps compiles several times as fast as groups by length.
        return js.swaptions(
            self.expiry,
            self.tenor,
            0.0,
            fixed_frequency=self.fixed_frequency,
            float_frequency=self.float_frequency,
            lag=self.lag,
            max_tenor=self.tenor.max(),
        )

    def offsets(self, market: js.Market | None = None) -> np.ndarray:
        """Strike minus forward, as decimals. Absolute strikes need the market."""
        if np.isnan(self.strike).all():
            return self.strike_offset
        if market is None:
            raise InputError("these quotes have absolute strikes, so their distance from the money needs a market")
        forwards = np.asarray(js.forward_rate(market, self.underlyings()))
        return np.where(np.isnan(self.strike), self.strike_offset, self.strike - forwards)

    def select(
        self,
        market: js.Market | None = None,
        *,
        atm: bool = False,
        max_offset: float = np.inf,
        min_expiry: float = 0,
    ) -> Self:
        """The quotes at the money, within ``max_offset`` of it (a decimal), or from ``min_expiry`` on."""
        reach = AT_THE_MONEY if atm else max_offset
        keep = self.expiry >= min_expiry - 1e-9
        if reach < np.inf:
            keep &= np.abs(self.offsets(market)) <= reach + 1e-12
        if not keep.any():
            wanted = "at the money" if atm else f"within {reach / BP:g} bp of the money"
            raise InputError(f"none of the {len(self)} quotes is {wanted} and expires in {min_expiry:g}y or later")
        return self[keep]

    def _check_values(self) -> None:
        def require(holds: np.ndarray, name: str, values: np.ndarray, expectation: str) -> None:
            for index in np.flatnonzero(~holds)[:1]:
                place = self.origin[index] or f"quote {index}"
                raise InputError(f"{place}: {name} must be {expectation}, but is {values[index]}")

        for name in ("expiry", "tenor", "vol"):
            values = vars(self)[name]
            require(np.isfinite(values) & (values > 0), name, values, "positive and finite")
        for name in ("weight", "lag", "shift"):
            values = vars(self)[name]
            require(np.isfinite(values) & (values >= 0), name, values, "finite and not negative")
        end = self.expiry + self.lag + self.tenor
        require(end <= LATEST_END, "the end of the swap", end, f"within {LATEST_END:g} years")
        require(np.isin(self.kind, ("normal", "black")), "kind", self.kind, "'normal' or 'black'")
        level = np.fmax(self.strike, self.strike_offset)
        require(np.isnan(self.strike + self.strike_offset), "strike", self.strike, "absent beside strike_offset")
        require(np.abs(level) < 1, "the strike or its offset", level, "a decimal between -1 and 1")

    def _check_conflicts(self) -> None:
        strikes = np.nan_to_num([self.strike_offset, self.strike], nan=np.inf).T
        keys = np.round(np.hstack([self.swap_terms(), strikes]), 9)
        _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        first = firsts[groups]
        differs = (self.vol != self.vol[first]) | (self.shift != self.shift[first]) | (self.kind != self.kind[first])
        for index in np.flatnonzero(differs)[:1]:
            raise InputError(f"two different quotes for one swaption: {self.name(first[index])} and {self.name(index)}")


def _type_of(name: str) -> type:
    return str if name in ("kind", "origin") else float
