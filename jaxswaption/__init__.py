"""Differentiable swaption pricing.

Times are years, rates and volatilities are decimals, and prices are in units of the notional's
currency. Importing the package turns on float64 unless ``JAX_ENABLE_X64`` is set.
"""

# ruff: noqa: F403
import os

import jax

from jaxswaption.affine import *
from jaxswaption.batch import *
from jaxswaption.gaussian.exact import GaussianExact
from jaxswaption.gaussian.hyperplane import Hyperplane
from jaxswaption.gaussian.model import GaussianHJM
from jaxswaption.gaussian.schrager_pelsser import SchragerPelsser
from jaxswaption.greeks import *
from jaxswaption.lmm import *
from jaxswaption.lmm.lsv import *
from jaxswaption.market.conventions import Convention
from jaxswaption.market.curves import Curve, Market
from jaxswaption.market.dates import Dates
from jaxswaption.pricing import price
from jaxswaption.products.bootstrap import ParMarket, bootstrap
from jaxswaption.products.caps import Caps, caps
from jaxswaption.products.swaptions import Swaptions, annuity, forward_rate, swaptions
from jaxswaption.products.vols import implied_vol, price_from_vol
from jaxswaption.simulation import *

if "JAX_ENABLE_X64" not in os.environ:
    jax.config.update("jax_enable_x64", True)

__all__ = [
    "Caps",
    "Convention",
    "Curve",
    "Dates",
    "GaussianExact",
    "GaussianHJM",
    "Hyperplane",
    "Market",
    "ParMarket",
    "SchragerPelsser",
    "Swaptions",
    "annuity",
    "bootstrap",
    "caps",
    "forward_rate",
    "implied_vol",
    "price",
    "price_from_vol",
    "swaptions",
]
