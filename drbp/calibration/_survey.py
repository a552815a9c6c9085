"""A table of visits, set against a study's stores, places and distances."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drbp._arrays import Flags, Floats
from drbp._errors import InputError
from drbp.calibration._logit import Choices
from drbp.market import build_pull
from drbp.study import SETTINGS, Study, distance_matrix, place_ids, setting_fix, site_ids

DECAY, POWER = 0, 1
"""The positions of the two coefficients."""

_OPEN_ROLES = ("competitor", "existing", "required")
_SETTINGS_USED = ("decay", "decay_form", "min_distance", "attractiveness_power", "max_distance")
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Survey:
    """The places that have visits, and the stores that the table covers.

    Under Huff's model the ratio of two stores' shares does not depend on any other store. So the
    stores left out, and the outside weight, drop out of the shares among those that are covered.

    Attributes:
        distance: By (place, store).
        warnings: What was left out or assumed.
    """

    places: list[str]
    stores: list[str]
    distance: Floats
    choices: Choices
    warnings: list[str]


def named(ids: Iterable[str]) -> str:
    quoted = [repr(key) for key in ids]
    rest = len(quoted) - _MOST_NAMED
    return ", ".join(quoted[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def build_survey(study: Study, visits: pd.DataFrame) -> Survey:
    """`visits` has the columns `location`, `site` and `visits`, with the study's own ids.

    The study need not be ready to solve: margins, costs and demand play no part.
    """
    if problems := list(_problems(study, visits)):
        raise InputError(*problems)
    table = study.locations.set_index("id")
    amounts = visits.groupby(["location", "site"])["visits"].sum().unstack(fill_value=0)
    # A site that nobody visited is evidence only if it was open.
    amounts = amounts.loc[
        amounts.any(axis=1), amounts.any() | table["role"][amounts.columns].isin(_OPEN_ROLES)
    ]
    places, stores = amounts.index.tolist(), amounts.columns.tolist()

    # The default shortest trip depends on every pair, and must be the one that solving will use.
    all_sites = pd.Index(sorted({*site_ids(study), *stores}))
    all_places = pd.Index(sorted({*place_ids(study), *places}))
    all_distances = distance_matrix(study, all_sites.tolist(), all_places.tolist())
    pull = build_pull(study, table.loc[all_sites], table.loc[all_places], all_distances)
    pairs = np.ix_(all_sites.get_indexer(stores), all_places.get_indexer(places))
    distance, impedance = all_distances[pairs].T, pull.impedance[pairs].T
    if (unknown := np.argwhere(~(distance >= 0))).size:
        place, store = unknown[0]
        raise InputError(
            f"The study has no usable distance from {places[place]!r} to {stores[store]!r}. Give "
            "both a position, or add the pair to the table of distances."
        )

    longest = np.inf if study.max_distance is None else study.max_distance
    reach = np.isfinite(distance) & (distance <= longest)
    observed = amounts.to_numpy(dtype=float)
    warnings = [*_coverage(study, table, stores), *_lost(study, observed, reach)]
    if pull.default_trip is not None and (distance < pull.default_trip).any():
        warnings.append(
            f"The study sets no min_distance, so trips shorter than {pull.default_trip:g} count as "
            "that long, here as in solving. Fit again if you change it."
        )
    sizes = np.log(table["attractiveness"][stores].fillna(1.0).to_numpy())
    features = np.stack(np.broadcast_arrays(-np.where(reach, impedance, 0.0), sizes), axis=2)
    kept = (observed * reach).any(axis=1)
    if not kept.any():
        raise InputError(
            "Every visit is to a store that the study puts out of reach. Raise max_distance, or "
            "check the unit of the distances."
        )
    choices = Choices((observed * reach)[kept], reach[kept], features[kept], 0 * observed[kept])
    return Survey(amounts.index[kept].tolist(), stores, distance[kept], choices, warnings)


def _problems(study: Study, visits: pd.DataFrame) -> Iterator[str]:
    for name in _SETTINGS_USED:
        if fix := setting_fix(SETTINGS[name], getattr(study, name)):
            yield f"{name} is {getattr(study, name)!r}. Set it to {fix}."
    table = study.locations
    if (twice := table["id"].duplicated()).any():
        yield f"The id {named(table['id'][twice])} is used twice. Rename one."
    size = table["attractiveness"]
    if (unusable := (table["role"] != "") & ((size <= 0) | np.isinf(size))).any():
        yield f"The attractiveness of {named(table['id'][unusable])} must be a number above 0."
    if not visits["visits"].any():
        yield "The table of visits holds only zeros. Check which column has the visits."


def _coverage(study: Study, table: pd.DataFrame, stores: list[str]) -> Iterator[str]:
    if absent := sorted(set(site_ids(study, *_OPEN_ROLES)) - set(stores)):
        yield (
            f"The visits cover only some stores, so the fit uses the choice among those "
            f"{len(stores):,} and leaves out {named(absent)}. If such a store was covered and "
            "nobody went there, give it a row with 0."
        )
    blank = table["attractiveness"][stores].isna()
    if blank.any() and not blank.all():
        yield (
            f"The attractiveness of {named(blank.index[blank])} is blank and counts as 1, while "
            "other stores have one. That distorts the fit; fill it in."
        )


def _lost(study: Study, observed: Floats, reach: Flags) -> Iterator[str]:
    if share := observed[~reach].sum() / observed.sum():
        cause = "with no route" if study.max_distance is None else "beyond max_distance"
        yield (
            f"{share:.1%} of the visits are to stores {cause}, where the model sends nobody. "
            "They are left out of the fit."
        )
