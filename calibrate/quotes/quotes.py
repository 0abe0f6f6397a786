"""Market quotes of swaption, cap and caplet volatilities."""

import dataclasses
from typing import Any, Self

import numpy as np

import jaxswaption as js
from calibrate.errors import InputError
from jaxswaption.books.swaps import LATEST_END, Swaps
from jaxswaption.market.periods import period_label
from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import assign
from jaxswaption.products.caps import cap_frequency
from jaxswaption.products.swaptions import build_swaps

BP = 1e-4
AT_THE_MONEY = 0.5 * BP

_TYPES = {"kind": str, "origin": str, "cap": bool, "caplet": bool}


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
        cap: true for the flat vol of a cap, whose expiry and tenor are those of its last caplet.
            ``Quotes.of_caps`` builds such quotes from their maturities.
        caplet: true for the vol of one caplet, whose expiry and tenor are the start and the length
            of its period. ``Quotes.of_caplets`` builds such quotes.
        origin: where each quote came from, for messages.
        dates: today and the convention, for all the quotes. They replace the frequencies, and
            turn expiries, lags and tenors into real dates.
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
    cap: Any = False
    caplet: Any = False
    origin: Any = ""
    dates: js.Dates | None = None

    def __post_init__(self) -> None:
        if self.strike_offset is None and self.strike is None:
            assign(self, strike_offset=0.0)
        try:
            columns: dict[str, Any] = {name: np.asarray(it, _TYPES.get(name, float)) for name, it in self._columns()}
            shape = checks.broadcast_shape(**columns)
        except (TypeError, ValueError) as error:
            raise InputError(f"the quotes cannot be read: {error}") from None
        assign(self, **{name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()})
        self._check_values()
        self._check_conflicts()

    @classmethod
    def of_caps(
        cls, maturity: Any, vol: Any, *, frequency: Any = None, dates: js.Dates | None = None, **terms: Any
    ) -> Self:
        """Flat vols of the caps that ``js.caps`` builds from these maturities, in years.

        ``terms`` are ``strike`` or ``strike_offset``, ``kind``, ``shift``, ``weight`` and ``origin``.
        """
        frequency = cap_frequency(frequency, dates)
        expiry = np.asarray(maturity, float) - 1 / frequency
        legs = {"fixed_frequency": frequency, "float_frequency": frequency}
        return cls(expiry, 1 / frequency, vol, cap=True, dates=dates, **legs, **terms)

    @classmethod
    def of_caplets(
        cls, expiry: Any, vol: Any, *, frequency: Any = None, dates: js.Dates | None = None, **terms: Any
    ) -> Self:
        """Vols of single caplets (Shiraya, Takahashi and Yamazaki, section 6.1), with ``terms`` as in ``of_caps``.

        ``expiry`` is the start of the period, in years; with ``dates``, from spot. The caplet is
        ``js.caps(expiry + 1 / frequency, strike, frequency=frequency, start=expiry, dates=dates)``, and
        its vol is what ``js.implied_vol`` gives for it. On an overnight rate it may start at zero, and
        its vol applies until a third of the way through the period.
        """
        frequency = cap_frequency(frequency, dates)
        legs = {"fixed_frequency": frequency, "float_frequency": frequency}
        return cls(expiry, 1 / frequency, vol, caplet=True, dates=dates, **legs, **terms)

    @property
    def product(self) -> np.ndarray:
        """``"swaption"``, ``"cap"`` or ``"caplet"`` for each quote."""
        return np.select([self.cap, self.caplet], ["cap", "caplet"], "swaption")

    @property
    def option_time(self) -> np.ndarray:
        """The years for which each vol applies, to within the rolling of dates."""
        return self.expiry + self._in_arrears * self.tenor / 3

    @property
    def maturity(self) -> np.ndarray:
        """Expiry plus tenor, in years."""
        return self.expiry + self.tenor

    def __len__(self) -> int:
        return len(self.vol)

    def __getitem__(self, index: Any) -> Self:
        return dataclasses.replace(self, **{name: values[index] for name, values in self._columns()})

    def __add__(self, other: Self) -> Self:
        if self.dates != other.dates:
            raise InputError("quotes can be joined only if they have the same date and convention")
        columns: dict[str, Any] = {name: np.append(mine, vars(other)[name]) for name, mine in self._columns()}
        return dataclasses.replace(self, **columns)

    def name(self, index: int) -> str:
        """One quote as a person would name it, such as ``5Yx10Y +50 bp (vols.csv, line 7)``."""
        offset, strike = self.strike_offset[index], self.strike[index]
        level = f"at {100 * strike:g}%" if np.isnan(offset) else f"{offset / BP:+g} bp" if offset else "ATM"
        place = self.origin[index] or f"quote {index}"
        if self.cap[index]:
            return f"{period_label(self.maturity[index])} cap {level} ({place})"
        periods = f"{period_label(self.expiry[index])}x{period_label(self.tenor[index])}"
        return f"{periods}{' caplet' if self.caplet[index] else ''} {level} ({place})"

    def swap_terms(self) -> np.ndarray:
        """What sets each quote's swap; shape (quotes, terms). The last numbers the product, with 0 for a swaption."""
        product = self.cap + 2 * self.caplet
        return np.stack([self.expiry, self.tenor, self.fixed_frequency, self.float_frequency, self.lag, product], 1)

    def underlyings(self) -> js.Swaptions:
        """Each quote's swaption or caplet, or a cap's last caplet, at a strike of zero."""
        return js.Swaptions.on(swaps_from_terms(self.swap_terms(), self.dates), 0.0, 1.0, 1.0)

    def offsets(self, market: js.Market | None = None) -> np.ndarray:
        """Strike minus forward, as decimals. Absolute strikes need the market."""
        if np.isnan(self.strike).all():
            return self.strike_offset
        if market is None:
            raise InputError("these quotes have absolute strikes, so their distance from the money needs a market")
        forwards = np.array(js.forward_rate(market, self.underlyings()))
        if self.cap.any():
            caps = js.caps(self.maturity[self.cap], 0.0, frequency=self.float_frequency[self.cap], dates=self.dates)
            forwards[self.cap] = js.forward_rate(market, caps)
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

    @property
    def _in_arrears(self) -> np.ndarray:
        return self.caplet & bool(self.dates and self.dates.convention.compounded)

    def _columns(self) -> list[tuple[str, Any]]:
        return [(name, values) for name, values in vars(self).items() if name != "dates"]

    def _check_values(self) -> None:
        def require(holds: np.ndarray, name: str, values: np.ndarray, expectation: str) -> None:
            for index in np.flatnonzero(~holds)[:1]:
                place = self.origin[index] or f"quote {index}"
                raise InputError(f"{place}: {name} must be {expectation}, but is {values[index]}")

        if not isinstance(self.dates, js.Dates | None):
            raise InputError(f"dates must be such as js.Dates('2024-12-31', 'USD-SOFR'), but is {self.dates!r}")
        with np.errstate(all="ignore"):
            caplets = self.expiry * self.float_frequency
            whole = (caplets > 0.5) & (np.abs(caplets - caplets.round()) < 1e-3)
            one_period = np.isclose(self.tenor * self.float_frequency, 1) & (
                self.fixed_frequency == self.float_frequency
            )
        require(~self.cap | whole, "a cap's maturity", self.maturity, "two or more whole periods of its frequency")
        require(~self.cap | one_period, "a cap's tenor", self.tenor, "one period (see Quotes.of_caps)")
        require(~(self.cap & self.caplet), "caplet", self.caplet, "false for a cap")
        require(~self.caplet | one_period, "a caplet's tenor", self.tenor, "one period (see Quotes.of_caplets)")
        require(~self.caplet | (self.lag == 0), "a caplet's lag", self.lag, "zero")
        fixed = self.caplet & ~self._in_arrears & (self.expiry == 0)
        require(~fixed, "a caplet's start", self.expiry, "positive, since a term rate that starts now has fixed")
        for name in ("expiry", "tenor", "vol"):
            values, from_spot = vars(self)[name], self._in_arrears & (name == "expiry")
            require(np.isfinite(values) & (values > 0) | from_spot & (values == 0), name, values, "positive and finite")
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
            raise InputError(
                f"two different quotes for one {self.product[index]}: {self.name(first[index])} and {self.name(index)}"
            )


def swaps_from_terms(terms: np.ndarray, dates: js.Dates | None) -> Swaps:
    """The swaps in rows of ``Quotes.swap_terms``."""
    expiry, tenor, fixed_frequency, float_frequency, lag, product = terms.T
    return build_swaps(expiry, tenor, fixed_frequency, float_frequency, lag, dates, caplet=product > 0).as_one_group()
