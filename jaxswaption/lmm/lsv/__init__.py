"""Local-stochastic-volatility Libor market models."""

from jaxswaption.lmm.lsv.diagnostics import ExpansionWarning, expansion_diagnostics
from jaxswaption.lmm.lsv.local import CEV, LocalVolatility, Quadratic
from jaxswaption.lmm.lsv.method import AsymptoticExpansion
from jaxswaption.lmm.lsv.model import LocalStochasticLMM
from jaxswaption.lmm.lsv.variance import AffineVariance, HestonVariance

__all__ = [
    "CEV",
    "AffineVariance",
    "AsymptoticExpansion",
    "ExpansionWarning",
    "HestonVariance",
    "LocalStochasticLMM",
    "LocalVolatility",
    "Quadratic",
    "expansion_diagnostics",
]
