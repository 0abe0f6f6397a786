"""A million and ten million different swaptions in a two-factor Gaussian model, on the devices present."""

import numpy as np

import jaxswaption as js
from benchmarks.measure import finish, read_snapshot, report, report_peak_memory, seconds

MODEL = js.GaussianHJM([0.012, 0.009], [0.5, 0.03], -0.7)


def random_book(size):
    """Expiries to 30 years, whole tenors from 1 to 30 years, and strikes from 2% to 6%."""
    rng = np.random.default_rng(size)
    terms = rng.uniform(1 / 12, 30, size), rng.integers(1, 31, size), rng.uniform(0.02, 0.06, size)
    return js.swaptions(*terms, payer=rng.random(size) < 0.5)


def main():
    market, _ = read_snapshot()
    book = random_book(10**6)
    first, *later = (seconds(lambda: js.price_batch(MODEL, market, book)) for _ in range(4))
    million = np.median(later)
    report("A million swaptions, first call with compilation", first, "s")
    report("A million swaptions", million, "s", at_most=5)
    report_peak_memory("Peak memory", at_most=2)

    book = random_book(10**7)
    ten_million = seconds(lambda: js.price_batch(MODEL, market, book))
    report("Ten million swaptions", ten_million, "s")
    report("Ten million over one million", ten_million / million, "times", at_most=12)
    report_peak_memory("Peak memory, with the book of ten million")
    finish()


if __name__ == "__main__":
    main()
