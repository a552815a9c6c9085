"""Towns of one name in two states, in a demand history."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import LOCATION_COLUMNS, Table, listing, shorten
from drbp.reading.tables._demand_layout import Layout
from drbp.reading.tables._ids import Ids, loose
from drbp.reading.tables._keep import state_columns
from drbp.reading.tables._states import area_key, state_name


def with_areas(table: Table, layout: Layout, labels: np.ndarray, ids: Ids) -> np.ndarray:
    """The labels, as "Name, State" wherever the name alone would join different towns."""
    wider = table.matching(("county", *LOCATION_COLUMNS["country"]))
    columns = [at for at in (*state_columns(table)[:1], *wider) if at not in layout.location]
    for at in columns:
        pairs = pd.DataFrame({"label": labels, "area": table.cells[:, at]}, dtype=object)
        # A sales region may be redrawn, so it tells places apart only within one period.
        if fold(table.headers[at]) == "region" and layout.period:
            periods = pairs.assign(period=table.cells[:, layout.period[0]]).drop_duplicates()
            if not periods.duplicated(["label", "period"]).any():
                continue
        codes, distinct = pd.MultiIndex.from_frame(pairs).factorize()
        named = _named(table, list(distinct), ids, by_state=at not in wider)
        labels = np.array(named, dtype=object)[codes]
    return labels


def _named(table: Table, pairs: list[tuple[str, str]], ids: Ids, *, by_state: bool) -> list[str]:
    """A label for each distinct pair of a name and an area."""
    areas: dict[str, dict[str, str]] = {}
    for label, area in pairs:
        areas.setdefault(label, {}).update({area_key(area): area} if area else {})
    homes = {key: area_key(area) for key, area in ids.areas.items() if area and by_state}
    located = {(loose(ids.names[key] or key.partition(", ")[0]), homes[key]): key for key in homes}
    usual = Counter(key for label in areas if ids.find(label) for key in areas[label])
    names, guessed = [], []
    for label, area in pairs:
        key, own, full = ids.find(label), area_key(area), f"{label}, {area}"
        spelt = (f"{label}, {form}" for form in (area, own, state_name(area)))
        if found := area and (
            located.get((loose(label), own)) or next(filter(ids.find, spelt), "")
        ):
            names.append(label if found == key else found)
        elif not area or (len(areas[label]) == 1 and (key or not ids.has(label))):
            names.append(label)
        elif key is None or homes.get(key) in areas[label]:
            names.append(full)
        else:
            likeliest, second = sorted(areas[label], key=lambda name: -usual[name])[:2]
            if usual[likeliest] == usual[second]:
                raise InputError(
                    f"{table.name} has {shorten(label)} in {listing(list(areas[label].values()))}, "
                    "and the locations do not say which is theirs. Give them a state column, or "
                    f"ids such as {shorten(full)}."
                )
            names.append(label if own == likeliest else full)
            guessed += [full] * (own == likeliest)
    if guessed:
        table.warn(
            f"towns of one name in different states were kept apart, and {listing(guessed)} taken "
            "for the location, as most of the other places are in that state."
        )
    return names
