"""Prices that share no code or numerical method with the library. Swaps are annual, on a flat curve."""

import numpy as np
from scipy import integrate, optimize, stats

RATE = 0.03


def _swap(expiry, tenor, strike):
    """The dates, and the payer's undiscounted flows."""
    years = np.arange(tenor + 1)
    return expiry + years, np.where(years == 0, 1.0, -strike) - (years == tenor)


def chi_square_payer(model, expiry, tenor, strike):
    """One-factor shifted CIR, by Jamshidian's decomposition and the non-central chi-square law."""
    a, theta, sigma, start = (float(it[0]) for it in (model.mean_reversion, model.level, model.volatility, model.state))
    h, shape = np.hypot(a, np.sqrt(2) * sigma), 2 * a * theta / sigma**2

    def bond(time):
        denominator = 2 * h + (a + h) * np.expm1(h * time)
        return shape * (np.log(2 * h / denominator) + (a + h) * time / 2), 2 * np.expm1(h * time) / denominator

    times, flows = _swap(expiry, tenor, strike)
    (constants, durations), today = bond(times - expiry), bond(times)
    shifts = -RATE * times - (today[0] - today[1] * start)

    def swap(state):
        return flows @ np.exp(constants + shifts - shifts[0] - durations * state)

    boundary = 0.0 if swap(0.0) > 0 else optimize.brentq(swap, 0, 50, xtol=1e-15)
    rho = 2 * h / (sigma**2 * np.expm1(h * expiry))
    scales = rho + (a + h) / sigma**2 + durations
    beyond = stats.ncx2.sf(2 * boundary * scales, 2 * shape, 2 * rho**2 * start * np.exp(h * expiry) / scales)
    return flows * np.exp(-RATE * times) @ beyond


def _log_transform(model, time, u):
    """A + B·X(0) for u of shape (factors, points), from the Riccati equations by an adaptive solver."""
    p = {name: np.asarray(value) for name, value in vars(getattr(model, "diffusion", model)).items()}

    def bdfs(rate, level, variance):
        k, alpha, a, phi = p["mean_reversion"], p["level_reversion"], p["variance_reversion"], p["vol_of_variance"]
        return [
            alpha * p["level"] * level + (p["level_volatility"] * level) ** 2 / 2 + a * p["variance_level"] * variance,
            -k * rate - 1,
            k * rate - alpha * level,
            rate**2 / 2 + (p["correlation"] * phi * rate - a) * variance + (phi * variance) ** 2 / 2,
        ]

    def jumps(b):
        up = np.asarray(model.up_intensity) * (1 / (1 - np.asarray(model.up_size) * b) - 1)
        down = np.asarray(model.down_intensity) * (1 / (1 + np.asarray(model.down_size) * b) - 1)
        diffusion = p["mean_reversion"] * p["level"] * b + (p["volatility"] * b) ** 2 / 2
        return [diffusion + up + down, -p["mean_reversion"] * b - 1]

    slopes = jumps if len(u) == 1 else bdfs
    solution = integrate.solve_ivp(
        lambda _, y: np.ravel(slopes(*y.reshape(len(u) + 1, -1)[1:])),
        (0, time),
        np.vstack([0 * u[:1], u]).ravel(),
        method="DOP853",
        t_eval=[time],
        rtol=1e-10,
        atol=1e-12,
    )
    constant, *loadings = solution.y.reshape(len(u) + 1, -1)
    return constant + p["state"] @ np.array(loadings), np.array(loadings)


def payer_beyond_plane(model, expiry, tenor, strike, normal, threshold):
    """Exercise if normal·X > threshold, in BDFS or with jumps in one factor: Gil-Pelaez on the imaginary axis.

    The normal must be scaled so that normal·X has a variance near one.
    """
    times, flows = _swap(expiry, tenor, strike)
    origin = np.zeros((len(normal), 1))
    loadings = np.hstack([origin, *(_log_transform(model, time - expiry, origin)[1] for time in times[1:])])
    nodes, weights = np.polynomial.legendre.leggauss(16)
    edges = np.concatenate([[0], np.geomspace(0.02, 2, 6), np.arange(4, 122, 2)])
    halves = np.diff(edges)[:, None] / 2
    gamma, weights = (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
    u = loadings[:, :, None] + 1j * np.append(0, gamma) * normal[:, None, None]
    logs = _log_transform(model, expiry, u.reshape(len(normal), -1))[0].reshape(len(times), -1)
    beyond = 0.5 + np.exp(logs[:, 1:] - logs[:, :1] - 1j * gamma * threshold).imag @ (weights / gamma) / np.pi
    return flows * np.exp(-RATE * times) @ beyond
