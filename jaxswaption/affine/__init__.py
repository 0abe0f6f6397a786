"""Affine short-rate models, and their swaption lower bound (Caldana, Fusai and Gambaro)."""

from jaxswaption.affine.bdfs import BDFS
from jaxswaption.affine.cir import CIR
from jaxswaption.affine.jumps import JumpGaussian
from jaxswaption.affine.lower_bound import LowerBound
from jaxswaption.affine.model import AffineModel
from jaxswaption.affine.vasicek import Vasicek

__all__ = ["BDFS", "CIR", "AffineModel", "JumpGaussian", "LowerBound", "Vasicek"]
