"""The models and trades of Caldana, Fusai and Gambaro's section 4.5."""

import numpy as np

import jaxswaption as js

_TWO_FACTORS = js.Vasicek([0.5, 0.2], 0.0, [0.01, 0.005], [0.01, 0.005], -0.2)
_CORRELATION = [[1, -0.2, -0.1], [-0.2, 1, 0.3], [-0.1, 0.3, 1]]

# Each model, with the constant that the paper adds to its short rate.
MODELS = {
    "vasicek": (js.Vasicek(0.05, 0.05, 0.01, 0.05), 0.0),
    "gaussian3": (js.Vasicek([1.0, 0.2, 0.5], 0.0, [0.01, 0.005, 0.002], [0.01, 0.005, -0.02], _CORRELATION), 0.06),
    "cir2": (js.CIR([0.508, -0.001], [0.4005, -0.774], [0.023, 0.019], [0.374, 0.258]), -0.58),
    # The paper's intensities are shared between the two factors.
    "gaussian2_jumps": (js.JumpGaussian(_TWO_FACTORS, 0.001 / 2, 0.01, 0.001 / 2, 0.01), 0.005),
    "gaussian2_jumps_strong": (js.JumpGaussian(_TWO_FACTORS, 1 / 2, 0.01, 0.5 / 2, 0.015), 0.005),
    # The paper gives no initial state. Least squares on the 36 prices of its Table 5 gives
    # (0.020004, 0.099989, 0.00080005), which these numbers round.
    "bdfs": (js.BDFS(0.25, 0.76, 0.12, 0.02, 0.29, 0.0007, 0.003, -0.12, [0.02, 0.10, 0.0008]), 0.0),
}


def own_market(name):
    """The model's own curve, with a pillar on every date of the tables, even those of Table 4."""
    model, offset = MODELS[name]
    return js.Market(model.curve(np.append(np.arange(1, 31) / 2, np.arange(16, 206)), offset))


def payers(market, expiry, tenor, strike_ratio):
    """The tables' trades. The paper does not say that the fixed leg is semiannual."""
    book = js.swaptions(expiry, tenor, 0.0, fixed_frequency=2, float_frequency=2)
    return book.with_strike(strike_ratio * np.asarray(js.forward_rate(market, book)))
