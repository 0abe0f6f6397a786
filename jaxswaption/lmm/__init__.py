"""Libor market models."""

from jaxswaption.lmm.abcd import Abcd
from jaxswaption.lmm.correlations import ExponentialCorrelation, FactorCorrelation
from jaxswaption.lmm.displaced_heston import DisplacedFourier, DisplacedHeston
from jaxswaption.lmm.fl_tss import FLTSS, ParameterAveraging, TimeDependentTransform, effective_parameters
from jaxswaption.lmm.lognormal import JaeckelRebonato, LognormalLMM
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
    "Surface",
    "TimeDependentTransform",
    "effective_parameters",
]
