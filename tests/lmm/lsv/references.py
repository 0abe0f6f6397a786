"""Exact prices per unit of annuity, in NumPy and SciPy, that share nothing with the expansion."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.stats import ncx2, norm


def bachelier_call(forward, strikes, deviation):
    z = (forward - strikes) / deviation
    return deviation * (z * norm.cdf(z) + norm.pdf(z))


def cev_call(forward, strikes, expiry, sigma, beta):
    """dS = σ S^β dW, absorbed at zero (Schroder's formula)."""
    x, y = (level ** (2 - 2 * beta) / ((1 - beta) ** 2 * sigma**2 * expiry) for level in (forward, strikes))
    return forward * ncx2.sf(y, 2 + 1 / (1 - beta), x) - strikes * ncx2.cdf(x, 1 / (1 - beta), y)


def affine_call(forward, strikes, expiry, skew, coefficients, state, nodes=96, reach=14):
    """dS = (1 + skew (S − S₀)) Σ σ_d √v_d dB_d with an affine variance, by its Riccati equations.

    ``coefficients(t)`` gives σ, ρ, α, H, Θ, β₁ and β₂. The price inverts the transform of
    X = ln(1 + skew (S − S₀)) / skew along a line in the plane, for the option out of the money.
    """
    sigma, *_, offsets, weights = coefficients(expiry / 2)
    scale = np.sqrt(expiry * sigma**2 @ (offsets + weights @ state))
    points, widths = np.polynomial.legendre.leggauss(nodes)
    u = (np.array([[1.0], [-1.0]]) + 0.5j * reach * (points + 1)).ravel() / scale

    def riccati(time, flat):
        sigma, rho, drift, feedback, loadings, offsets, weights = coefficients(time)
        b = flat.reshape(len(u), -1)[:, 1:]
        shock = b @ loadings
        by_source = np.outer(u * (u - skew), sigma**2) / 2 + np.outer(u, sigma * rho) * shock + shock**2 / 2
        return -np.column_stack([b @ drift + by_source @ offsets, b @ feedback + by_source @ weights]).ravel()

    end = np.zeros(len(u) * (1 + len(state)), complex)
    solution = solve_ivp(riccati, (expiry, 0), end, method="DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    log_transform = solution.reshape(len(u), -1) @ np.r_[1, state]
    x = np.log1p(skew * (strikes - forward)) / skew if skew else strikes - forward
    terms = (np.exp(log_transform - np.outer(x, u - skew)) / (u * (u - skew))).real.reshape(len(x), 2, nodes)
    calls, puts = (terms @ widths).T * reach / (2 * np.pi * scale)
    return np.where(strikes >= forward, calls, puts + forward - strikes)
