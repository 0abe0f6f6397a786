"""Libor market models."""

from jaxswaption.lmm.abcd import Abcd
from jaxswaption.lmm.correlations import ExponentialCorrelation, FactorCorrelation
from jaxswaption.lmm.displaced_heston import DisplacedFourier, DisplacedHeston
from jaxswaption.lmm.effective import effective_parameters, effective_skew, effective_volatility, swap_rate_dynamics
from jaxswaption.lmm.fl_tss import FLTSS, ParameterAveraging, TimeDependentTransform
from jaxswaption.lmm.lognormal import JaeckelRebonato, LognormalLMM
from jaxswaption.lmm.smile_grid import SmileGrid, SmileGridFourier
from jaxswaption.lmm.surfaces import Surface

__all__ = [
    "FLTSS",
    "Abcd",
    "DisplacedFourier",
    "DisplacedHeston",
    "ExponentialCorrelation",
    "FactorCorrelation",
    "JaeckelRebonato",
    "LognormalLMM",
    "ParameterAveraging",
    "SmileGrid",
    "SmileGridFourier",
    "Surface",
    "TimeDependentTransform",
    "effective_parameters",
    "effective_skew",
    "effective_volatility",
    "swap_rate_dynamics",
]
