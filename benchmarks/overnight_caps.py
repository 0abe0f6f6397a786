"""Each formula's error on caplets that compound in arrears, against simulation of the compounding."""

import jax
import numpy as np

import jaxswaption as js

PATHS = 2**18
STARTS, OFFSETS = np.array([0, 0.25, 1, 5]), np.array([[-1], [0], [1]])  # years, and about standard deviations
MARKET, SOFR = js.Market(js.Curve.flat(0.03)), js.Dates("2025-06-10", "USD-SOFR")

CORRELATION, HUMP = js.ExponentialCorrelation(0.1), js.Abcd(-0.03, 0.15, 0.9, 0.14)
MODELS = [
    js.GaussianHJM([0.012, 0.009], [0.5, 0.03], -0.7),
    js.Vasicek([0.5, 0.03], 0.01, [0.012, 0.009], 0.01, -0.7),
    js.CIR([0.3, 0.02], [0.02, 0.04], [0.06, 0.045], [0.01, 0.04]),
    js.JumpGaussian(js.Vasicek(0.05, 0.0, 0.008, 0.0), 0.5, 0.005, 0.3, 0.004),
    js.BDFS(0.1, 0.5, 0.03, 0.015, 0.4, 9e-5, 0.01, 0.3, [0.03, 0.03, 8e-5]),
    js.LognormalLMM(HUMP, CORRELATION, shift=0.04),
    js.DisplacedHeston(0.17, -0.3, 1.3, 0.15, shift=0.04),
    js.FLTSS(HUMP, CORRELATION, 0.3, 1.1, 0.4, shift=0.04),
    js.LocalStochasticLMM(
        HUMP, js.FactorCorrelation(0.8, 0.1), js.CEV(0.2, 0.07), js.HestonVariance(0.5, 0.4), -0.3, 0.04
    ),
]


def main() -> None:
    strikes = 0.0297 + OFFSETS * 0.008 * np.sqrt(STARTS + 0.25 / 3)
    book = js.caps(STARTS + 0.25, strikes, OFFSETS >= 0, start=STARTS, dates=SOFR)
    print(f"The largest |formula − simulation| ± its standard error, in bp of normal vol, by start: {STARTS}")
    for model in MODELS:
        # The Libor models' control variates need few paths.
        paths = PATHS if isinstance(model, js.GaussianHJM | js.AffineModel) else PATHS // 16
        estimate = js.simulate(model, MARKET, book, key=jax.random.key(1), paths=paths)
        prices = (js.price(model, MARKET, book), estimate.price, estimate.price + estimate.stderr)
        formula, simulated, above = (1e4 * np.asarray(js.implied_vol(each, MARKET, book)) for each in prices)
        cells = zip(np.abs(formula - simulated).max(0), (above - simulated).max(0), strict=True)
        print(f"{type(model).__name__:20}", *(f"{error:5.2f} ± {noise:4.2f}" for error, noise in cells), sep="   ")


if __name__ == "__main__":
    main()
