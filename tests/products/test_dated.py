"""Swaps on a calendar, against QuantLib's instruments."""

import dataclasses
import datetime

import numpy as np
import pytest
import QuantLib as ql

import jaxswaption as js

TERMS = [(1, 12), (12, 18), (60, 60), (7, 120), (240, 360)]  # months
EXPIRY, TENOR = np.transpose(TERMS) / 12
TIMES, DISCOUNT, PROJECTION = np.array([1, 2, 10, 60]), [0.02, 0.025, 0.035, 0.03], [0.024, 0.028, 0.037, 0.031]
INDEXES = {
    "USD-SOFR": (ql.Sofr, 2, 2),
    "EUR-ESTR": (ql.Estr, 2, 1),
    "GBP-SONIA": (ql.Sonia, 0, 0),
    "EUR-EURIBOR6M": (ql.Euribor6M, 2, 0),
}


def quantlib_curve(today, rates):
    dates, discounts = [today + int(365 * time) for time in TIMES], np.exp(-TIMES * rates)
    return ql.YieldTermStructureHandle(ql.DiscountCurve([today, *dates], [1.0, *discounts], ql.Actual365Fixed()))


def quantlib_swaption(name, today, expiry, tenor, strike):
    make_index, spot_lag, payment_lag = INDEXES[name]
    discount = quantlib_curve(today, DISCOUNT)
    index = make_index(quantlib_curve(today, PROJECTION) if name == "EUR-EURIBOR6M" else discount)
    calendar, tenor = index.fixingCalendar(), ql.Period(tenor, ql.Months)
    exercise = calendar.advance(today, ql.Period(expiry, ql.Months), ql.ModifiedFollowing, name != "EUR-EURIBOR6M")
    terms = {"effectiveDate": calendar.advance(exercise, spot_lag, ql.Days), "discountingTermStructure": discount}
    if name == "EUR-EURIBOR6M":
        swap = ql.MakeVanillaSwap(tenor, index, strike, ql.Period(0, ql.Days), **terms)
    else:
        swap = ql.MakeOIS(tenor, index, strike, paymentLag=payment_lag, paymentCalendar=calendar, **terms)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(exercise))
    vol = ql.QuoteHandle(ql.SimpleQuote(0.01))
    swaption.setPricingEngine(ql.BachelierSwaptionEngine(discount, vol, ql.Actual365Fixed()))
    return swap.fairRate(), abs(swap.fixedLegBPS()) * 1e4, swaption.NPV()


@pytest.mark.parametrize("today", ["2024-12-31", "2025-04-16"])
@pytest.mark.parametrize("name", INDEXES)
def test_forwards_annuities_and_bachelier_prices_match_quantlib(name, today):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(today)
        expected = [quantlib_swaption(name, ql.DateParser.parseISO(today), *terms, 0.03) for terms in TERMS]
    market = js.Market(js.Curve(TIMES, DISCOUNT), js.Curve(TIMES, PROJECTION) if name == "EUR-EURIBOR6M" else None)
    book = js.swaptions(EXPIRY, TENOR, 0.03, dates=js.Dates(today, name))
    ours = js.forward_rate(market, book), js.annuity(market, book), js.price_from_vol(0.01, market, book)
    np.testing.assert_allclose(np.transpose(ours), expected, rtol=1e-11)


def test_cap_matches_quantlib():
    today = ql.Date(10, 2, 2025)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        index = ql.Euribor6M(quantlib_curve(today, PROJECTION))
        leg = ql.MakeVanillaSwap(ql.Period("10Y"), index, 0.0, ql.Period("0D")).floatingLeg()[1:]
        cap, vol = ql.Cap(leg, [0.035]), ql.QuoteHandle(ql.SimpleQuote(0.01))
        cap.setPricingEngine(ql.BachelierCapFloorEngine(quantlib_curve(today, DISCOUNT), vol))
        expected = cap.NPV()
    market = js.Market(js.Curve(TIMES, DISCOUNT), js.Curve(TIMES, PROJECTION))
    book = js.caps(10, 0.035, dates=js.Dates("2025-02-10", "EUR-EURIBOR6M"))
    assert js.price_from_vol(0.01, market, book) == pytest.approx(expected, rel=1e-10)


def test_sofr_skips_good_friday():
    assert js.Dates("2023-04-05", "USD-SOFR").spot == datetime.date(2023, 4, 10)


def test_own_holidays_and_quantlibs_state():
    before = ql.Settings.instance().evaluationDate
    assert js.Dates("2025-03-03", js.Convention("TARGET", holidays=["2025-03-04"])).spot == datetime.date(2025, 3, 6)
    assert ql.TARGET().isBusinessDay(ql.Date(4, 3, 2025))
    assert ql.Settings.instance().evaluationDate == before


def test_the_fixed_day_count_matters():
    market, model = js.Market(js.Curve.flat(0.03)), js.GaussianHJM([0.01], [0.05])
    sofr = js.Convention.named("USD-SOFR")
    prices = [
        js.price(model, market, js.swaptions(5, 5, strike, dates=js.Dates("2024-12-31", convention))).item()
        for strike, convention in ((0.036, sofr), (0.0365, dataclasses.replace(sofr, fixed_day_count="ACT/365F")))
    ]
    assert prices[0] == pytest.approx(prices[1], rel=1e-12)
    assert prices[0] == pytest.approx(js.price(model, market, js.swaptions(5, 5, 0.0365)).item(), rel=0.01)


def test_trades_by_date_equal_trades_by_period():
    dates, market = js.Dates("2025-02-10", "EUR-EURIBOR6M"), js.Market(js.Curve(TIMES, DISCOUNT))
    book = js.swaptions([1.0, datetime.date(2026, 2, 10)], [5.0, datetime.date(2031, 2, 12)], 0.03, dates=dates)
    assert np.ptp(js.price_from_vol(0.01, market, book)) == 0


@pytest.mark.parametrize(("stub", "accruals"), [("front", [0.5, 1]), ("back", [1, 0.5])])
def test_stubs(stub, accruals):
    convention = js.Convention("NullCalendar", spot_lag=0, fixed_day_count="30/360", stub=stub)
    schedule = js.swaptions(1, 1.5, 0.03, dates=js.Dates("2025-01-15", convention)).swaps.schedule(2)
    np.testing.assert_allclose(schedule.accruals[1:], accruals)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda dates: js.swaptions("2020-01-01", 5, 0.03, dates=dates), "before today"),
        (lambda dates: js.swaptions(5, "2026-01-01", 0.03, dates=dates), "cannot end"),
        (lambda dates: js.swaptions(5, 0, 0.03, dates=dates), "cannot end"),
        (lambda dates: js.swaptions("soon", 5, 0.03, dates=dates), "not a date"),
        (lambda dates: js.swaptions(100, 30, 0.03, dates=dates), "120 years"),
        (lambda dates: js.swaptions(5, 5, 0.03, fixed_frequency=2, dates=dates), "the convention sets"),
        (lambda _: js.Dates("2024-12-31", "USD"), "choose from"),
        (lambda _: js.Convention("TARGET", fixed_day_count="ACT"), "fixed_day_count must be"),
        (lambda _: js.Dates("2024-12-31", js.Convention("Mars")).spot, "not a QuantLib calendar"),
    ],
)
def test_bad_dates_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build(js.Dates("2024-12-31", "USD-SOFR"))
