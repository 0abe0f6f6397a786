import jaxswaption as js
from tests.cases import Case

VOLATILITY = js.Surface([[0.19, 0.17, 0.15], [0.17, 0.16, 0.14]], [0.5, 6.0], [0.0, 2.0, 9.0])
RHO = js.Surface([[0.3, 0.1], [-0.3, -0.1]], [0.0, 7.0], [1.0, 8.0])
TWO_FACTORS = js.FactorCorrelation(0.8, 0.1)
CEV_HESTON = js.LocalStochasticLMM(VOLATILITY, TWO_FACTORS, js.CEV(0.2, 0.06), js.HestonVariance(0.5, 0.4), RHO, 0.04)
TWO_VARIANCES = js.LocalStochasticLMM(
    [0.11, js.Abcd(0.02, 0.05, 0.7, 0.08)],
    js.ExponentialCorrelation(0.08, long_run=0.3),
    js.Quadratic([0.3, 0.1], 0.4, times=[0.0, 8.0]),
    js.AffineVariance([0.3, 1.4], [[-0.5, 0.2], [0.1, -1.5]], [[0.4, 0.05], [0.1, 0.7]], offsets=[0.1, 0.2]),
    [-0.3, 0.4],
    shift=0.04,
)

CASES = [
    Case("cev-heston", CEV_HESTON, js.AsymptoticExpansion()),
    Case("two-variances", TWO_VARIANCES, js.AsymptoticExpansion("price", steps=8), slow=True),
]
