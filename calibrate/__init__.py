"""From market quotes to a fitted model."""

from calibrate import plots
from calibrate.errors import FitWarning, InputError
from calibrate.files.curves import read_market
from calibrate.files.fit_json import load
from calibrate.files.quotes import read_quotes
from calibrate.files.trades import read_trades
from calibrate.fitting import fit
from calibrate.optimizers import levenberg_marquardt
from calibrate.quotes import Quotes
from calibrate.recipes.base import Parameter, Recipe
from calibrate.refinement import refine
from calibrate.report.page import write_report
from calibrate.result import Fit
from calibrate.verification import Verification, verify

__all__ = [
    "Fit",
    "FitWarning",
    "InputError",
    "Parameter",
    "Quotes",
    "Recipe",
    "Verification",
    "fit",
    "levenberg_marquardt",
    "load",
    "plots",
    "read_market",
    "read_quotes",
    "read_trades",
    "refine",
    "verify",
    "write_report",
]
