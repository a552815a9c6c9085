"""Which way round a demand history is, and which of its columns holds what."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import (
    DEMAND_WORDS,
    JOIN,
    PERIOD_WORDS,
    PLACE_WORDS,
    QUANTITY_WORDS,
    Table,
    holds_numbers,
    is_date,
    is_number,
    is_scaled,
    is_total,
    joined_texts,
    listing,
    parts_of,
    shape_of,
    shorten,
)
from drbp.reading.tables._ids import Ids

_AMOUNTS = frozenset((*DEMAND_WORDS, "unit", "revenue", "turnover", "sold", "cases", "umsatz"))
_RATES = frozenset(("price", "per", "rate", "id", "no", "number", "code", "date", "pct", "percent"))


@dataclass(frozen=True)
class Layout:
    """The columns that hold the periods, the places and the demand, where a layout has them."""

    name: str
    period: list[int]
    location: list[int]
    demand: list[int]


def demand_layout(table: Table, ids: Ids, *, ask: bool = True) -> Layout:
    """With `ask`, a table that could be read either way round is refused."""
    ids = ids.of_places
    free = [at for at in table.columns if not ids.share([table.headers[at]])]
    said = table.chosen("period")
    periods = _period_columns(table, free) if said is None else said
    named = table.chosen("location") or table.matching(PLACE_WORDS, free)
    shares = {
        at: ids.share(table.sample(at))
        for at in dict.fromkeys([*named, *free[:30], *free[-1:]])
        if len(free) <= 8 or at in (*named, 0, table.columns[-1]) or not holds_numbers(table, at)
    }
    if named:
        # Row numbers fit numbered places by chance, and so do small amounts.
        amounts = table.matching(DEMAND_WORDS, shares)
        shares = {at: shares[at] for at in shares if not (table.counts_rows(at) or at in amounts)}
    best = max(shares, key=lambda at: (shares[at], at not in periods), default=None)
    down = shares[best] if best is not None else 0.0
    places = table.chosen("location") or ([best] if best is not None and down else named[:1])
    across = (len(table.headers) - len(free)) / max(len(table.headers) - 1, 1)

    name = table.choices.get("layout") or _layout_name(table, periods, places, named, across, down)
    if not name and ask:
        raise InputError(
            f"{table.name} has ids of locations both along its header and down a column, so either "
            f"could be the periods. {table.how_to_say('layout', 'wide')}"
        )
    if name in ("wide", ""):
        # With no telling header, the periods are in the outermost column that is no place.
        outer = [at for at in (0, table.columns[-1]) if at in free]
        if said is None and not periods:
            periods = [at for at in outer if _could_be_periods(table, at)][:1]
        return Layout("wide", periods, [], [])
    if name == "transposed":
        return Layout(name, [], places or [0], [])
    periods = [at for at in periods if at not in places]
    rest = [at for at in table.columns if at not in (*periods, *places)]
    values = table.chosen("demand")
    if values is None:
        values = _demand_columns(table, rest)
        if said is None and not periods:
            values = values[-1:] if len(rest) == 2 else values
            periods = [at for at in rest if at not in values] if len(rest) == 2 else []
        values = values if len(values) == 1 else []
    return Layout(name, periods, places, values)


def _could_be_periods(table: Table, column: int) -> bool:
    """Numbers that neither count nor are dates are more likely the demand of an unknown place."""
    if is_total(table.headers[column]):
        return False
    labels = table.cells[:50, column]
    if table.headers[column].startswith("(column") or not holds_numbers(table, column):
        return True
    steps = np.diff([int(label) for label in labels if label.isdecimal() and len(label) < 20])
    counts = len(steps) > 0 and np.median(np.abs(steps)) in (1, 7)
    return bool(counts) or all(map(is_date, labels))


def _period_columns(table: Table, free: list[int]) -> list[int]:
    """One column of dates, or else those such as year and week that name a period together."""
    worded = table.matching(PERIOD_WORDS, free)
    for at in [*worded, *free[:30]]:
        values = table.sample(at)[:20]
        dated = [
            value for value in values if is_date(value) and (at in worded or not is_number(value))
        ]
        if 2 * len(dated) > len(values):
            return [at]
    return sorted(worded, key=lambda at: (fold(table.headers[at]) != "year", at))


def _layout_name(
    table: Table,
    periods: list[int],
    places: list[int],
    named: list[int],
    across: float,
    down: float,
) -> str:
    if table.choices.get("demand"):
        return "long"
    labels = joined_texts(table, places, between=" ") if places else np.array([])
    repeats = len(labels) - len(set(labels))
    dated_headers = 2 * sum(map(is_date, table.headers[:40])) > len(table.headers[:40])
    if places and across <= 0.5 and _has_series_of_columns(table):
        # A column called Year is then a total, unless it holds dates or the places come again.
        dated = any(is_date(table.cells[0, at]) for at in periods)
        if not periods or not (dated or repeats or len(labels) < 2):
            return "transposed"
    if places and across <= 0.5 and not dated_headers:
        apart = [at for at in periods if at not in places]
        if (apart and (named or down > 0.5)) or (2 * repeats >= len(labels) and not periods):
            return "long"
    if not places and not across and not dated_headers and _repeats_periods(table, periods):
        return "long"
    if across > 0.5 and down > 0.5 and bool(periods) == bool(named):
        return ""
    if across > 0.5 and down > 0.5:
        return "wide" if periods else "transposed"
    if across > 0 and periods and down <= 0.5:
        return "wide"
    return "transposed" if down > across or dated_headers or (named and not periods) else "wide"


def _demand_columns(table: Table, rest: list[int]) -> list[int]:
    """The columns that could each be the demand of a long table."""
    if plain := [at for at in rest if fold(table.headers[at]) == "demand"]:
        return plain
    numeric = [at for at in rest if holds_numbers(table, at) and not table.counts_rows(at)]
    worded = table.matching(DEMAND_WORDS, rest)
    parts = {at: set(parts_of(table.headers[at])) for at in numeric}
    measured = [at for at in numeric if not parts[at] & _RATES]
    amounts = sorted({*worded, *(at for at in measured if parts[at] & _AMOUNTS)})
    # "Value" or "Amount" may be money, and some other column the quantity.
    counted = any(parts.get(at, set()) & set(QUANTITY_WORDS) for at in amounts)
    if counted or table.matching(QUANTITY_WORDS, amounts):
        return amounts
    labels = table.matching(PERIOD_WORDS + PLACE_WORDS, measured)
    return sorted({*amounts, *measured} - set(labels)) if amounts else numeric


def _has_series_of_columns(table: Table) -> bool:
    """Whether headers run as Jan, Feb or W1, W2 do."""
    headers = [header for header in table.headers[:60] if not header.startswith("(column")]
    shapes = Counter(map(shape_of, headers))
    return any(count > 1 and ("#" in shape or "M" in shape) for shape, count in shapes.items())


def _repeats_periods(table: Table, periods: list[int]) -> bool:
    if not periods:
        return False
    labels = joined_texts(table, periods, between=" ")[:2000]
    return len(labels) > 2 and 2 * len(set(labels)) <= len(labels)


def require_header(table: Table) -> None:
    dates = [at for at in table.columns[:3] if is_date(table.headers[at])]
    if any(not is_number(table.cells[0, at]) and is_date(table.cells[0, at]) for at in dates):
        raise InputError(
            f"{table.name} has no header row: it starts with {listing(table.headers)}. Add a first "
            "row that names the columns."
        )


def check_long(table: Table, layout: Layout, ids: Ids) -> None:
    """Asks for whichever column is missing or in doubt, and else says which were used."""
    used = [*layout.period, *layout.location, *layout.demand]
    rest = [at for at in table.columns if at not in used and not table.counts_rows(at)]
    numeric = [table.headers[at] for at in rest if holds_numbers(table, at)]
    for ours in ("period", "location"):
        if not getattr(layout, ours):
            likely = next(
                (table.headers[at] for at in rest if table.headers[at] not in numeric), ""
            )
            raise InputError(
                f"{table.name}: which of {listing(table.headers, 12)} holds the {ours}? "
                f"{table.how_to_say(ours, likely or '...')}"
            )
    if not layout.demand:
        raise InputError(
            f"{table.name}: which of {listing(numeric or table.headers, 12)} hold the demand? "
            f"Several are added up. {table.how_to_say('demand', JOIN.join(['...'] * 2))}"
        )
    _check_places(table, layout.location[0], rest, ids)
    guessed = [
        f"{shorten(JOIN.join(headers))} as the {ours}"
        for ours in ("period", "location", "demand")
        if (headers := [table.headers[at] for at in getattr(layout, ours)]) != [ours]
        and ours not in table.choices
    ]
    if guessed:
        unused = f"; columns not used: {listing([table.headers[at] for at in rest], 8)}"
        others = [text for text in numeric if not {*parts_of(text)} & {*_RATES, *PERIOD_WORDS}]
        say = table.warn if others and "demand" not in table.choices else table.note
        say(f"read {', '.join(guessed)}{unused * bool(rest)}.")
    elif rest:
        table.note(f"columns not used: {listing([table.headers[at] for at in rest], 8)}.")
    for header in filter(is_scaled, (table.headers[at] for at in layout.demand)):
        table.warn(f"{shorten(header)} was read as written, with no scaling.")


def _check_places(table: Table, column: int, rest: list[int], ids: Ids) -> None:
    if "location" in table.choices or fold(table.headers[column]) == "location":
        return
    rows = table.cells[:: 1 + len(table.cells) // 500]
    meant = list(map(ids.find, rows[:, column]))
    for other in table.matching(PLACE_WORDS, rest):
        found = list(map(ids.find, rows[:, other]))
        # A store's id and its town both fit where the store stands in a town of the study.
        if all(found) and found != meant and len(set(found)) >= len(set(meant)):
            both = listing([table.headers[column], table.headers[other]])
            raise InputError(
                f"{table.at(None)}: the columns {both} could each be the location. "
                f"{table.how_to_say('location', table.headers[column])}"
            )
