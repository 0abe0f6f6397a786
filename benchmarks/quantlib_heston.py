"""The simple model in QuantLib's Heston engine, for tests and benchmarks."""

import QuantLib as ql


def adaptive_engine(model, tolerance=1e-13):
    return ql.AnalyticHestonEngine(model, tolerance, 1_000_000)


def heston_options(volatility, skew, vol_of_variance, reversion, expiry, moneyness, engine=adaptive_engine):
    """Options whose values, over |b|, are the out-of-the-money prices per unit of forward and annuity.

    1 + b (S / S₀ − 1) is a Heston asset, which falls as the rate rises if b < 0. ``moneyness`` lists K / S₀ − 1.
    """
    today, size = ql.Settings.instance().evaluationDate, volatility * abs(skew)
    no_rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual360()))
    spot = ql.QuoteHandle(ql.SimpleQuote(1.0))
    process = ql.HestonProcess(no_rates, no_rates, spot, size**2, reversion, size**2, vol_of_variance * size, 0.0)
    pricer, exercise = engine(ql.HestonModel(process)), ql.EuropeanExercise(today + round(360 * expiry))
    payoffs = [
        ql.PlainVanillaPayoff(ql.Option.Call if skew * k >= 0 else ql.Option.Put, 1 + skew * k) for k in moneyness
    ]
    options = [ql.VanillaOption(payoff, exercise) for payoff in payoffs]
    for option in options:
        option.setPricingEngine(pricer)
    return options
