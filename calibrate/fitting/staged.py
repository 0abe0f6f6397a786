"""Piterbarg's calibration of FL-TSS in stages (his section 7), and the forward skews of a fit.

``fit("fl-tss", ...)`` reaches about the same optimum in one go. The stages suit a desk that marks a
grid of volatilities and skews, or that wants to trade the fit against time-homogeneity.
"""

import dataclasses
import math
import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswaption as js
from calibrate.errors import FitWarning, InputError
from calibrate.fitting.result import Fit, Settings
from calibrate.quotes.basket import Targets
from calibrate.quotes.quotes import BP
from calibrate.recipes.fl_tss import SkewRecipe, flat_model
from calibrate.solver.loop import default_max_steps, polish
from jaxswaption.lmm.fl_tss.fourier import DisplacedRate
from jaxswaption.market.formulas import bachelier
from jaxswaption.numerics import checks
from jaxswaption.numerics.precision import jit
from jaxswaption.numerics.pytree import evolve, pytree

HOMOGENEITY = 0.01
_BENDING = 0.01  # the weight of second differences in time to fixing, against the homogeneity

_smiles_at, _implied_vols = jit(js.SmileGrid.at), jit(Targets.implied_vols)


@dataclasses.dataclass(frozen=True, eq=False)
class StagedFit:
    """The result of ``fit_in_stages``. Errors are model minus target, one for each of ``smiles.quotes``.

    Attributes:
        model: the fitted model. ``calibrate.fit(model, market, quotes)`` polishes it into a ``Fit``.
        smiles: the fit of the grid that the stages aimed at.
        volatility_errors: of the effective volatility against the grid's, as decimals.
        skew_errors: of the effective skew against the grid's.
        errors_bp: against the quotes, in bp of normal vol.
    """

    model: js.FLTSS
    smiles: Fit
    volatility_errors: np.ndarray
    skew_errors: np.ndarray
    errors_bp: np.ndarray

    @property
    def rmse_bp(self) -> float:
        """The root mean square of ``errors_bp``, without weights."""
        return float(np.sqrt(np.mean(self.errors_bp**2)))


def fit_in_stages(smiles: Fit, start: js.FLTSS | None = None, homogeneity: float = HOMOGENEITY) -> StagedFit:
    """Fit volatilities to a grid of smiles, then skews, then volatilities again.

    A swaption counts by the weights of its quotes. One with a single strike has no say in the skews.

    Args:
        smiles: from ``calibrate.fit("smiles", market, quotes)``. It sets the variance process, the
            shift and the scale.
        start: supplies the knots and the correlation, in place of those of the recipe ``fl-tss``.
        homogeneity: as in ``fit_skews``.
    """
    if not isinstance(smiles, Fit) or not isinstance(smiles.model, js.SmileGrid):
        raise InputError('the stages start from calibrate.fit("smiles", market, quotes)')
    if callable(smiles.model.vol_of_variance):
        raise InputError(
            'FL-TSS has one vol of variance, but this grid has one for each swaption; fit "smiles" instead'
        )
    if smiles.quotes.cap.any():
        raise InputError("a cap has no effective skew: leave the caps out, or fit fl-tss in one go")
    grid, market, targets = smiles.model, smiles.market, smiles.basket().targets(smiles.market)
    book = js.Swaptions.on(targets.book.swaps, 0.0, 1.0, 1.0)
    swap_of = np.asarray(targets.cells) % book.shape[0]
    weights = np.bincount(swap_of, smiles.weights)
    has_smile = np.bincount(swap_of, smiles.weights > 0) > 1
    if not has_smile.any():
        raise InputError("skews need smiles, but no swaption is quoted at two strikes")
    volatilities, skews = map(np.asarray, _smiles_at(grid, book.expiry, book.tenor))

    start = flat_model(smiles.quotes, np.median(volatilities)) if start is None else _require_fl_tss(start)
    shared = {name: value for name, value in vars(grid).items() if name not in ("volatility", "skew")}
    model = _with_skews(evolve(start, **shared), skews[has_smile].mean())
    model = fit_volatilities(model, market, book, volatilities, weights)
    model = fit_skews(model, market, book, skews, has_smile * weights / weights[has_smile].mean(), homogeneity)
    model = fit_volatilities(model, market, book, volatilities, weights)

    reached = jax.device_get(js.effective_parameters(model, market, book))
    vols = _implied_vols(targets, js.price(model, market, targets.book))
    errors = (reached.volatility - volatilities)[swap_of], (reached.skew - skews)[swap_of]
    return StagedFit(model, smiles, *errors, np.asarray(vols) / BP - smiles.market_vols_bp)


def fit_volatilities(
    model: js.FLTSS,
    market: js.Market,
    book: js.Swaptions,
    volatilities: Any,
    weights: Any = 1.0,
    smoothness: float = SkewRecipe.smoothness,
) -> js.FLTSS:
    """Move the model's volatility, and nothing else, toward the swaps' effective volatilities.

    The errors are (λ − λ*) × scale, in bp. A search that does not converge warns.

    Args:
        model: the start.
        market: today's curves.
        book: the swaptions; their strikes do not matter.
        volatilities: λ*, as decimals, one for each swap.
        weights: of the squared errors.
        smoothness: the weight of differences between neighbouring knots, in bp of error.
    """
    volatilities = checks.positive("volatilities", volatilities)
    book, volatilities, weights = _by_swap(_require_fl_tss(model), market, book, volatilities, weights)
    rates, annuities = js.forward_rate(market, book), js.annuity(market, book)
    vols = volatilities * model.scales(rates)
    targets = Targets(market, book.with_strike(rates[None]), rates, annuities, jnp.arange(len(rates)), None, vols)

    recipe, steps = SkewRecipe("fl-tss"), default_max_steps(least_squares=True)
    frozen = {name: True for name in recipe.parameters(model) if not name.startswith("volatility")}
    smoothness = float(checks.non_negative("smoothness", smoothness))
    settings = Settings(
        recipe, model, _VolatilityAsPrice(), "lm", steps, smoothness=smoothness, pull=0.0, bounds={}, frozen=frozen
    )
    objective = settings.objective(targets, weights)
    solution = polish(objective, objective.anchor)
    if solution.stop_reason != "converged":
        warnings.warn(f"the fit of volatilities did not converge ({solution.stop_reason})", FitWarning, stacklevel=2)
    return evolve(model, volatility=_require_fl_tss(solution.model).volatility)


def fit_skews(
    model: js.FLTSS,
    market: js.Market,
    book: js.Swaptions,
    skews: Any,
    weights: Any = 1.0,
    homogeneity: float = HOMOGENEITY,
) -> js.FLTSS:
    """Set the model's skew, and nothing else, by linear least squares (Piterbarg, equation 7.6).

    An effective skew b is linear in the knots β, so one solve minimises
    Σ w (b − b*)² + α Σ (Δ_time β)² + 0.01 α Σ (Δ²_lead β)². The last term settles the knots that
    no swaption sees. A skew that is one number becomes the weighted mean.

    Args:
        model: supplies the knots, and the volatilities that weigh them.
        market: today's curves.
        book: the swaptions; their strikes do not matter.
        skews: b*, one for each swap.
        weights: w.
        homogeneity: α. The larger it is, the less the skews of the future differ from today's.
    """
    book, skews, weights = _by_swap(_require_fl_tss(model), market, book, checks.finite("skews", skews), weights)
    homogeneity, mean = float(checks.non_negative("homogeneity", homogeneity)), np.average(skews, weights=weights)
    if not isinstance(model.skew, js.Surface):
        return evolve(model, skew=checks.on_device(mean))
    shape = model.skew.values.shape
    knots = np.eye(math.prod(shape)).reshape(*shape, -1)
    rows = [
        np.sqrt(weights)[:, None] * np.asarray(_skew_weights(model, market, book)).reshape(len(skews), -1),
        np.sqrt(homogeneity) * np.diff(knots, axis=0),
        np.sqrt(homogeneity * _BENDING) * np.diff(knots, 2, axis=1),
    ]
    system = np.concatenate([block.reshape(-1, math.prod(shape)) for block in rows])
    # Solving for the departure from the mean leaves at the mean whatever nothing determines.
    departures = np.linalg.lstsq(system, np.pad(np.sqrt(weights) * (skews - mean), (0, len(system) - len(skews))))[0]
    return _with_skews(model, mean + departures.reshape(shape))


def forward_skews(
    fit: Fit | StagedFit, dates: Any = (0, 1, 2, 5, 10), expiries: Any = (1, 5, 10), tenors: Any = (1, 5, 10)
) -> dict[str, np.ndarray]:
    """The smiles that a fitted FL-TSS model expects on future dates, as columns for ``pandas.DataFrame``.

    Each row holds the effective ``volatility`` and ``skew`` that will be seen ``date`` years from
    now, for a swaption that then has ``expiry`` years to run into a swap of ``tenor`` years. A
    time-homogeneous model repeats its rows on every date, but for the slope of the curve.
    """
    if not isinstance(fit, Fit | StagedFit):
        raise TypeError(f"forward skews need a fit, but got a {type(fit).__name__}")
    market = fit.market if isinstance(fit, Fit) else fit.smiles.market
    axes = {"date": dates, "expiry": expiries, "tenor": tenors}
    date, expiry, tenor = np.meshgrid(*map(checks.non_negative, axes, axes.values()), indexing="ij")
    smiles = [
        js.effective_parameters(_require_fl_tss(fit.model), market, js.swaptions(start + expiry[0], tenor[0], 0), start)
        for start in date[:, 0, 0]
    ]
    columns = (date, expiry, tenor, *np.swapaxes(smiles, 0, 1))
    return {name: column.ravel() for name, column in zip([*axes, "volatility", "skew"], columns, strict=True)}


@pytree
class _VolatilityAsPrice(js.ParameterAveraging):
    """A price whose normal vol is λ × scale, so that the calibrator fits λ with no Fourier integral."""

    def value(self, summary: DisplacedRate, strike: Array, side: Array) -> Array:
        return summary.annuity * bachelier(summary.forward, strike, summary.scale * summary.deviation, side)


@jit
def _skew_weights(model: js.FLTSS, market: js.Market, book: js.Swaptions) -> Array:
    """The weight of each knot in each swap's effective skew; shape (swaps, times, lead_times)."""
    skews = jax.jacfwd(lambda values: js.effective_parameters(_with_skews(model, values), market, book).skew)
    return skews(jax.tree.leaves(model.skew)[0])


def _with_skews(model: js.FLTSS, values: Any) -> js.FLTSS:
    if not isinstance(model.skew, js.Surface):
        return evolve(model, skew=checks.on_device(values))
    return evolve(model, skew=evolve(model.skew, values=checks.broadcast_leaf(values, model.skew.values.shape)))


def _require_fl_tss(model: Any) -> js.FLTSS:
    if not isinstance(model, js.FLTSS):
        raise InputError(f"the model must be an FLTSS, as from the recipe fl-tss, but is a {type(model).__name__}")
    return model


def _by_swap(
    model: js.FLTSS, market: js.Market, book: js.Swaptions, values: Any, weights: Any
) -> tuple[js.Swaptions, np.ndarray, np.ndarray]:
    """The book's swaps along one axis, with a value and a weight for each. The model must cover them all."""
    if not isinstance(book, js.Swaptions):
        raise TypeError(f"book must come from swaptions(), but is a {type(book).__name__}")
    weights, shape = checks.non_negative("weights", weights), book.swaps.shape
    try:
        values, weights = (np.broadcast_to(it, shape).ravel() for it in (values, weights))
    except ValueError:
        raise InputError(f"the targets and the weights must broadcast to the shape of the swaps, {shape}") from None
    if not weights.any():
        raise InputError("no swaption has a positive weight")
    book = js.Swaptions.on(book.swaps.ravel().as_one_group(), 0.0, 1.0, 1.0)
    checks.positive("expiry", book.expiry)
    checks.positive("the model's effective volatility", js.effective_parameters(model, market, book).volatility)
    return book, values, weights
