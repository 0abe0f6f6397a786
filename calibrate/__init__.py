"""From market quotes to a fitted model."""

from calibrate import plots
from calibrate.errors import FitWarning, InputError
from calibrate.files.curves import read_market
from calibrate.files.fit_json import load
from calibrate.files.quotes import read_quotes
from calibrate.files.trades import read_trades
from calibrate.fitting import fit
from calibrate.many import fit_history, fit_many
from calibrate.optimizers import levenberg_marquardt
from calibrate.quotes import Quotes
from calibrate.recipes.base import Parameter, Recipe
from calibrate.refinement import refine
from calibrate.refitting import refit
from calibrate.report.page import write_report
from calibrate.result import Fit
from calibrate.risk import MarketRisk, market_risk
from calibrate.uncertainty import StandardErrors, standard_errors
from calibrate.verification import Verification, verify

__all__ = [
    "Fit",
    "FitWarning",
    "InputError",
    "MarketRisk",
    "Parameter",
    "Quotes",
    "Recipe",
    "StandardErrors",
    "Verification",
    "fit",
    "fit_history",
    "fit_many",
    "levenberg_marquardt",
    "load",
    "market_risk",
    "plots",
    "read_market",
    "read_quotes",
    "read_trades",
    "refine",
    "refit",
    "standard_errors",
    "verify",
    "write_report",
]
