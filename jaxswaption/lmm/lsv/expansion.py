"""Theorem 1 of Shiraya, Takahashi and Yamazaki: an option's price to third order in the volatilities."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.lmm.lsv.collocation import Collocation
from jaxswaption.lmm.lsv.variance import AffineCoefficients
from jaxswaption.market.formulas import bachelier, intrinsic
from jaxswaption.numerics.special import normal_pdf, safe_divide, safe_rsqrt, safe_sqrt


class FrozenRate(NamedTuple):
    """dS = φ(t, S) Σ_d σ_d √v_d dB_d under the annuity measure, scaled so that φ(t, S₀) = 1.

    Coefficients are read at ``TimeSteps.gauss(steps)`` between today and the expiry, on a first axis.

    Attributes:
        expiry: T in years.
        slopes: ∂φ/∂S at S₀, shape (steps,).
        curvatures: ∂²φ/∂S² at S₀, shape (steps,).
        variances: σ_d², in units of rate squared a year; shape (steps, sources).
        covariances: σ_d times the correlation of B_d with Z_d; shape (steps, sources).
        process: the coefficients of the variance under the annuity measure.
        state: V(0), shape (states,).
    """

    expiry: Array
    slopes: Array
    curvatures: Array
    variances: Array
    covariances: Array
    process: AffineCoefficients
    state: Array


class Cumulants(NamedTuple):
    """The law of the swap rate at expiry, to the order of the expansion.

    Attributes:
        deviation: s = √Σ, the leading standard deviation, in units of rate.
        excess_variance: b = 2B / Σ, the relative correction to the variance.
        skewness: γ = 6C / s³.
        kurtosis: κ = 24A / Σ², in excess of the normal law's.
    """

    deviation: Array
    excess_variance: Array
    skewness: Array
    kurtosis: Array

    def distance(self, forward: Array, strike: Array) -> Array:
        """z = (K − S₀) / s, or zero where the rate is certain."""
        return safe_divide(strike - forward, self.deviation)

    def variance_ratio(self, z: Array) -> Array:
        """The implied normal variance over s²: 1 + b + γ z/3 + κ (z² − 1)/12 + γ² (3 − 5z²)/36."""
        _, b, gamma, kappa = self
        return 1 + b + gamma * z / 3 + kappa * (z**2 - 1) / 12 + gamma**2 * (3 - 5 * z**2) / 36

    def only_if(self, valid: Array, otherwise: float = jnp.nan) -> "Cumulants":
        """These values, or else a constant."""
        return Cumulants(*(jnp.where(valid, it, otherwise) for it in self))


class Departures(NamedTuple):
    """The pure numbers in whose powers the law is expanded. They can cancel in γ and κ, but not at all orders.

    Attributes:
        slope: s |φ'|, as a mean over the rate's variance.
        curvature: s² |φ''|, likewise.
        dispersion: the variance of the rate's integrated variance, over Σ².
    """

    slope: Array
    curvature: Array
    dispersion: Array


def cumulants(rate: FrozenRate) -> Cumulants:
    """The law alone, of what ``expand`` gives."""
    return expand(rate)[0]


def expand(rate: FrozenRate) -> tuple[Cumulants, Departures]:
    """The theorem's constants, which reduce to C = C₁, A = C₂ + C₅, B = C₃ + C₆ and C₄ = C²/2.

    With V and v on their mean paths, q = σ²·v, c_d = ρ_d σ_d and n = β₂ m,

        Σ' = q                        C' = φ' q Σ + σ²·n / 2
        m' = H m + Θ (c v)            B' = (φ'² + φ'') q Σ / 2 + φ' σ²·n
        −λ' = Hᵀ λ + β₂ᵀ σ²           A' = 3 φ' q C + Σ B' + φ' q λ·m / 2 + ℓ·c (φ' v Σ + n) / 2 + ℓ²·v / 8

    where ℓ = Θᵀ λ. Here m is the covariance of S with V, and λ, which ends at zero, is the response
    of the variance still to come to a move in V. The law is NaN if a mean variance is negative.
    The departures have no derivatives.
    """
    rule, process, slope = Collocation(rate.expiry, len(rate.slopes)), rate.process, rate.slopes
    system = rule.system(process.feedback)
    v = process.variances(rate.state + system.forwards(process.drift + _times(process.feedback, rate.state)))
    m = system.forwards(_times(process.loadings, rate.covariances * v))
    response = system.backwards(_times(process.weights.mT, rate.variances))
    n, shocks = _times(process.weights, m), _times(process.loadings.mT, response)

    q, leverage = (rate.variances * v).sum(1), (rate.variances * n).sum(1)
    sigma = rule.running(q)
    dc = slope * q * sigma + leverage / 2
    db = (slope**2 + rate.curvatures) * q * sigma / 2 + slope * leverage
    da = slope * q * (3 * rule.running(dc) + (response * m).sum(1) / 2) + sigma * db
    da += (shocks * (rate.covariances * ((slope * sigma)[:, None] * v + n) / 2 + shocks * v / 8)).sum(1)

    variance, b, c, a = rule.total(jnp.stack([q, db, dc, da], axis=1))
    unit = safe_rsqrt(variance)
    law = Cumulants(safe_sqrt(variance), 2 * b * unit**2, 6 * c * unit**3, 24 * a * unit**2 * unit**2)
    sizes = rule.total(jnp.stack([abs(slope) * q, abs(rate.curvatures) * q, (shocks**2 * v).sum(1)], axis=1))
    departures = Departures(sizes[0] * unit, sizes[1], sizes[2] * unit**2 * unit**2)
    return law.only_if(v.min() >= -1e-3 * v.max()), jax.lax.stop_gradient(departures)


def price_form(law: Cumulants, forward: Array, strike: Array, side: Array) -> Array:
    """The price per unit of annuity as the paper has it (equation 74), but no less than the payoff.

    Bachelier's price at the deviation s, plus s n(z) (b/2 + γ z/6 + κ (z² − 1)/24 + γ² (z⁴ − 6z² + 3)/72).
    """
    (s, b, gamma, kappa), z = law, law.distance(forward, strike)
    terms = b / 2 + gamma * z / 6 + kappa * (z**2 - 1) / 24 + gamma**2 * (z**4 - 6 * z**2 + 3) / 72
    correction = s * normal_pdf(z) * terms
    time_value = bachelier(forward, strike, s, jnp.where(z < 0, -1.0, 1.0)) + correction
    payoff = intrinsic(forward, strike, side)
    return jnp.where(time_value < 0, payoff, bachelier(forward, strike, s, side) + correction)


def variance_form(law: Cumulants, forward: Array, strike: Array, side: Array) -> Array:
    """The price per unit of annuity by an implied variance of the same order; the payoff if that is negative."""
    ratio = law.variance_ratio(law.distance(forward, strike))
    return bachelier(forward, strike, law.deviation * safe_sqrt(ratio), side)


def _times(matrices: Array, vectors: Array) -> Array:
    """Matrix times vector at each step. Unlike ``@``, a product and a sum fuse with their neighbours."""
    return (matrices * vectors[..., None, :]).sum(-1)
