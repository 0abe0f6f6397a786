"""Price trades in a fitted model."""

import argparse
from pathlib import Path

import numpy as np

import jaxswaption as js
from calibrate.cli import terminal
from calibrate.files.disk import check_writable, csv_text, write_texts
from calibrate.files.fit_json import load
from calibrate.files.trades import read_trades

_MOST_SHOWN = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("fit", metavar="FIT", help="a fit.json")
    parser.add_argument("trades", metavar="TRADES", help="with the columns id,expiry,tenor,strike_pct,side,notional")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook of trades")
    parser.add_argument("--out", type=Path, metavar="CSV", help="the file for the prices")


def run(arguments: argparse.Namespace) -> int:
    """Read, price, write and show."""
    fit = load(arguments.fit)
    ids, book = read_trades(arguments.trades, date=fit.quotes.dates, sheet=arguments.sheet)
    if arguments.out:
        check_writable(arguments.out)
    if not fit.converged:
        terminal.warn(f"{arguments.fit} holds a fit that did not converge")
    with terminal.status(f"Pricing {len(ids)} trades"):
        prices = np.asarray(js.price(fit.model, fit.market, book, fit.settings.method))
        forwards = 100 * np.asarray(js.forward_rate(fit.market, book))
    if arguments.out:
        write_texts({arguments.out: csv_text({"id": ids, "price": prices, "forward_pct": forwards})})

    shown = slice(_MOST_SHOWN if arguments.out else None)
    columns = {
        "id": ids[shown],
        "forward_pct": [f"{forward:.4f}" for forward in forwards[shown]],
        "price": [f"{price:,.2f}" if abs(price) >= 100 else f"{price:.8g}" for price in prices[shown]],
    }
    terminal.show_table(f"Prices in {fit.settings.recipe.name}", columns)
    terminal.say(f"\nTotal of {len(ids)} trades: {prices.sum():,.2f}")
    return 0
