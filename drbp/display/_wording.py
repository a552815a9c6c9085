"""Numbers and claims, worded alike on screen and in every export."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from drbp.market import Result, is_guarantee

if TYPE_CHECKING:
    from drbp.display._units import Units


def format_number(value: float) -> str:
    """Whole units from 1,000 up and four digits below that, with thousands separators."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return "0" if abs(value) < 1e-9 else f"{value:,.4g}"


def format_percent(share: float, decimals: int = 1) -> str:
    return "–" if math.isnan(share) else f"{share:.{decimals}%}"


def format_gap(gap: float) -> str:
    """Rounded up, because it follows the word "within"."""
    return f"{math.ceil(gap * 1e4 - 1e-9) / 1e4:,.2%}" if math.isfinite(gap) else "∞"


def format_seconds(seconds: float) -> str:
    if seconds >= 120:
        return f"{seconds / 60:,.0f} min"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2f} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def store_list(sites: Iterable[str], names: Mapping[str, str], most: int | None = None) -> str:
    """The stores' names in order, as in "Ames, Boone and 3 more"."""
    listed = sorted((names.get(site, site) for site in sites), key=_natural_order)
    if most is not None and len(listed) > most + 1:
        listed[most:] = [f"{len(listed) - most:,} more"]
    if len(listed) < 2:
        return listed[0] if listed else "nothing"
    return f"{', '.join(listed[:-1])} and {listed[-1]}"


def _natural_order(name: str) -> str:
    """Puts "Store 3" before "Store 12"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def profit_label(method: str) -> str:
    return "Guaranteed average profit" if is_guarantee(method) else "Estimated average profit"


def profit_meaning(method: str) -> str:
    if is_guarantee(method):
        return (
            "Profit per period, after opening costs, averages at least this under every pattern "
            "of demand that the assumptions allow. A single period can be worse."
        )
    basis = "a finite set of scenarios" if method == "discrete" else "exactly known moments"
    return f"This is no guarantee: {method} assumes {basis}, and the true worst case can be lower."


def proof(
    result: Result, *, evaluated: bool = False, units: Units | None = None
) -> tuple[str, str]:
    """What is proven about a plan, in a few words and in full.

    The ceiling of an `evaluated` plan is its own, and says nothing of other plans.
    """
    exact = result.method == "auto"
    under = "" if exact else f" under {result.method}"
    ceiling = (units.money_per_period if units else format_number)(result.ceiling)
    if not math.isfinite(result.ceiling):
        short, full = "Not proven", "No ceiling was proven."
    elif evaluated:
        short = "Given plan"
        full = f"The plan was given, not chosen. Its own value{under} is at most {ceiling}."
    elif result.status == "optimal":
        short = "Optimal" if exact else f"Best{under}"
        full = f"No plan within your limits does better{under}, to within 0.01%."
    else:
        short = f"Within {format_gap(result.gap)}" if result.gap < 1 else "Not proven"
        full = f"No plan within your limits is worth more than {ceiling}{under}."
    if not exact and not evaluated:
        full += " That method approximates the problem, so auto may find a better plan."
    ending = {
        "time_limit": "The time limit ended the search.",
        "stopped": "The search was stopped.",
    }
    return short, f"{ending.get(result.status, '')} {full}".strip()
