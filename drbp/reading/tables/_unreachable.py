"""The pairs that a distance table lacks: a router's cutoff, no route, or ids that do not match."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp.reading.parsing import Table, listing, shorten
from drbp.reading.tables._ids import Ids, mismatch

_MOST_PAIRS = 20_000_000


@dataclass(frozen=True)
class Terms:
    """What the rest of the study says about its distances.

    Attributes:
        unit: The study's `distance_unit`, in our spelling; "" if it has none.
        draft: The user can still mend the study, so a missing pair stays missing.
    """

    max_distance: float | None = None
    unit: str = ""
    draft: bool = False

    def out_of_reach(self, table: Table) -> bool:
        """Whether that is what a missing pair means."""
        return self.max_distance is not None or "missing" in table.choices

    def may_omit(self, table: Table) -> bool:
        return self.draft or self.out_of_reach(table)


def blank_complaint(table: Table) -> str:
    return f"is blank. {_remedy(table)}"


def _remedy(table: Table) -> str:
    return (
        "Enter the distance. If the router stopped at a cutoff, set max_distance to it; or say "
        f"that such pairs have no route. {table.how_to_say('missing', 'unreachable')}"
    )


def missing_pairs(
    distances: pd.DataFrame, sites: Sequence[str], places: Sequence[str]
) -> pd.DataFrame:
    """Rows with an infinite distance for the pairs that are needed and not given."""
    down, along = pd.Index(list(sites), dtype=str), pd.Index(list(places), dtype=str)
    if len(down) * len(along) > _MOST_PAIRS:
        down, along = down[:0], along[:0]
    lacking = np.ones((len(down) + 1, len(along) + 1), dtype=bool)  # Unknown ids fall on the last.
    lacking[down.get_indexer(distances["site"]), along.get_indexer(distances["location"])] = False
    lacking[np.arange(len(down)), along.get_indexer(down)] = False
    rows, columns = np.nonzero(lacking[:-1, :-1])
    return pd.DataFrame({"site": down[rows], "location": along[columns], "distance": np.inf})


def completed(
    table: Table, frame: pd.DataFrame, ids: Ids, terms: Terms, labels: Collection[str]
) -> pd.DataFrame:
    """`labels` has all that the table names, even in rows with no distance."""
    unknown = sorted(key for key in labels if key not in ids.names and not ids.is_left_out(key))
    absent = [key for key in dict.fromkeys((*ids.sites, *ids.places)) if key not in labels]
    nothing = any(len(side) and not set(side) & set(labels) for side in (ids.sites, ids.places))
    if unknown and absent:
        if nothing or not (terms.draft or "missing" in table.choices):
            raise InputError(mismatch(table, unknown, absent))
        table.notes.append(mismatch(table, unknown, absent))
    elif unknown:
        table.warn(f"{listing(unknown)}: not among the locations.{ids.hint(unknown[0])}")
    if count := int(np.isinf(frame["distance"]).sum()):
        table.note(f"pairs with no route were read as out of reach, {count:,} in all.")

    missing = missing_pairs(frame, ids.sites, ids.places)
    if missing.empty or (unknown and absent and "missing" not in table.choices):
        return frame
    site, place = missing.iloc[0, :2]
    example = f"{shorten(site)} to {shorten(place)}"
    lacks = f"it has no distance for {len(missing):,} of the pairs, such as {example}"
    if not terms.out_of_reach(table):
        # A location with no row at all was most likely forgotten, which the study's checks will
        # say.
        if terms.draft or absent:
            return frame
        raise InputError(f"{table.name}: {lacks}. {_remedy(table)}")
    said = f"{lacks}. They were read as out of reach."
    if absent:
        said += f" It has nothing at all for {listing(absent)}: check that none was forgotten."
    longest = frame["distance"].replace(np.inf, np.nan).max()
    if terms.max_distance is not None and longest < terms.max_distance:
        said += (
            f" Its longest is {longest:,.6g}: check that the router's cutoff was no less than "
            f"max_distance, which is {terms.max_distance:,.6g}."
        )
    (table.note if "missing" in table.choices and not absent else table.warn)(said)
    return pd.concat([frame, missing], ignore_index=True)
