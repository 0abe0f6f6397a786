"""A fitted model, with all that is needed to judge and to repeat the fit."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

import jaxswaption as js
from calibrate.basket import Basket, Targets
from calibrate.coordinates import Coordinates
from calibrate.objective import Objective
from calibrate.periods import period_label
from calibrate.quotes import Quotes
from calibrate.recipes.base import Recipe
from calibrate.search import StopReason
from jaxswaption.interfaces import Method, Model


@dataclasses.dataclass(frozen=True, eq=False)
class Settings:
    """How a fit was set up; ``fit`` documents the terms. ``start`` is also the anchor of the pull."""

    recipe: Recipe
    start: Model
    method: Method
    optimizer: str
    max_steps: int
    smoothness: float
    pull: float
    bounds: Mapping[str, Any]
    frozen: Mapping[str, Any]

    def objective(self, targets: Targets, weights: np.ndarray) -> Objective:
        """What these settings minimise."""
        coordinates = Coordinates.around(self.recipe, self.start, self.bounds, self.frozen)
        terms = (weights / weights.sum(), self.smoothness, self.pull, coordinates.point(self.start))
        return Objective(coordinates, targets, self.method, *jax.device_put([np.asarray(x, float) for x in terms]))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of ``fit``. Arrays follow the order of ``quotes``.

    Attributes:
        model: the fitted model.
        market: the curves it was fitted on.
        quotes: those that were given, less any that a warning says were left out.
        settings: the recipe, start, method, bounds and penalties.
        weights: as used: zero for a quote set aside as a typing error.
        strike_offsets_bp: strike minus forward.
        market_vols_bp: the quotes as normal vols.
        model_vols_bp: the model's normal vols.
        stop_reason: ``"converged"``; ``"stalled"``, if steps stopped helping short of a minimum;
            or ``"step_limit"``.
        steps: taken from all starts together.
        seconds: of wall time, compilation included.
        history: the objective in bp² after each step from the winning start.
        at_bounds: the names of the parameters that ended on a bound.
        suspects: the positions of quotes that look like typing errors.
        warnings: all that a user should look at.
    """

    model: Any
    market: js.Market
    quotes: Quotes
    settings: Settings
    weights: np.ndarray
    strike_offsets_bp: np.ndarray
    market_vols_bp: np.ndarray
    model_vols_bp: np.ndarray
    stop_reason: StopReason
    steps: int
    seconds: float
    history: np.ndarray
    at_bounds: tuple[str, ...]
    suspects: tuple[int, ...]
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether the model is at a local minimum, whatever the optimiser believed."""
        return self.stop_reason == "converged"

    @property
    def errors_bp(self) -> np.ndarray:
        """Model minus market, in bp of normal vol."""
        return self.model_vols_bp - self.market_vols_bp

    @property
    def rmse_bp(self) -> float:
        """The root mean square of ``errors_bp``, without weights."""
        return float(np.sqrt(np.mean(self.errors_bp**2)))

    @property
    def weighted_rmse_bp(self) -> float:
        """The root mean square of ``errors_bp``, with the fit's weights."""
        return float(np.sqrt(np.average(self.errors_bp**2, weights=self.weights)))

    @property
    def max_error_bp(self) -> float:
        """The largest absolute error."""
        return float(np.abs(self.errors_bp).max())

    def basket(self) -> Basket:
        """The quotes as compiled code sees them."""
        return Basket.of(self.quotes)

    def residuals(self) -> dict[str, Any]:
        """The columns of ``residuals.csv``. ``pandas.DataFrame`` takes them as they are."""
        caps = [
            period_label(years) if cap else "" for years, cap in zip(self.quotes.maturity, self.quotes.cap, strict=True)
        ]
        return {
            "expiry": [period_label(years) for years in self.quotes.expiry],
            "tenor": [period_label(years) for years in self.quotes.tenor],
            "strike_offset_bp": self.strike_offsets_bp,
            "market_vol_bp": self.market_vols_bp,
            "model_vol_bp": self.model_vols_bp,
            "error_bp": self.errors_bp,
            "weight": self.weights,
        } | ({"cap_maturity": caps} if any(caps) else {})

    def summary(self) -> dict[str, Any]:
        """The headline figures, as plain values."""
        names = (
            "rmse_bp",
            "weighted_rmse_bp",
            "max_error_bp",
            "converged",
            "stop_reason",
            "steps",
            "seconds",
        )
        figures = {name: getattr(self, name) for name in (*names, "at_bounds", "warnings")}
        return {"model": self.settings.recipe.name, "quotes": len(self.quotes), **figures}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, atomically. ``calibrate.load`` reads it back."""
        from calibrate.files.fit_json import save  # which imports this module

        save(self, path)

    def __repr__(self) -> str:
        name, count = self.settings.recipe.name, len(self.quotes)
        return f"<Fit of {name} to {count} quotes: RMSE {self.rmse_bp:.3f} bp, {self.stop_reason}>"
