"""Today's date and the market's convention, as a user gives them."""

import dataclasses
import datetime
import json
import os
from typing import Any

import jaxswaption as js
from calibrate.errors import InputError
from calibrate.files.disk import FilePath, read_bytes
from calibrate.files.tables import cells
from calibrate.files.tables.sheets import decode
from calibrate.files.tables.table import option
from jaxswaption.market.conventions import CONVENTIONS

Today = datetime.date | str | js.Dates | None
ConventionSource = js.Convention | FilePath | None


def resolve_dates(date: Today, convention: ConventionSource) -> tuple[datetime.date | None, js.Dates | None]:
    """Today, and the real dates that a convention brings."""
    if isinstance(date, js.Dates):
        return resolve_dates(date.today, convention or date.convention)
    if date is None and convention is not None:
        raise InputError(f"a convention needs today's date; give {option('--date')}")
    try:
        today = None if date is None else cells.parse_date(str(date))
    except ValueError as error:
        raise InputError(f"{option('--date')}: {error}") from None
    if convention is None:
        return today, None
    dates = js.Dates(today, read_convention(convention))
    try:
        _ = dates.spot  # a missing or unknown calendar is no fault of a file's line
    except ValueError as error:
        raise InputError(str(error)) from None
    return today, dates


def read_convention(source: js.Convention | FilePath) -> js.Convention:
    """A built-in convention by its name, or one from a JSON object of ``js.Convention``'s arguments.

    The key ``base`` names a built-in convention that supplies the arguments that are left out.
    """
    if isinstance(source, js.Convention) or str(source).upper() in CONVENTIONS:
        return js.Convention.named(source)  # type: ignore[arg-type]
    if not os.path.exists(source):
        raise InputError(f"the convention {os.fspath(source)!r} is neither a file nor one of {', '.join(CONVENTIONS)}")
    text = decode(read_bytes(source))[0]
    try:
        return _convention(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: invalid JSON: {error.msg}") from None
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not a convention: {error}") from None


def _convention(terms: Any) -> js.Convention:
    if not isinstance(terms, dict):
        raise ValueError('it must be an object such as {"base": "USD-SOFR", "payment_lag": 0}')
    known = ["base", *(field.name for field in dataclasses.fields(js.Convention))]
    for key in terms.keys() - set(known):
        raise ValueError(f"the key {key!r} is not one of {', '.join(known)}")
    if not terms.keys() & {"base", "calendar"}:
        raise ValueError("it needs a calendar, or a base")
    if isinstance(terms.get("overnight"), dict):
        terms["overnight"] = _convention(terms["overnight"])
    if "holidays" in terms:
        terms["holidays"] = [cells.parse_date(str(day)) for day in terms["holidays"]]
    base = vars(js.Convention.named(terms.pop("base"))) if "base" in terms else {}
    return js.Convention(**base | terms)
