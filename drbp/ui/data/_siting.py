"""Adding, moving and removing stores, so that the study's other tables keep up."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from drbp.geography.roads import uses_roads
from drbp.starting import (
    site_names,
    unused_ids,
    with_copied_pairs,
    with_estimated_distances,
    with_usual_formats,
)
from drbp.study import (
    COLUMNS,
    OUR_ROLES,
    Study,
    place_ids,
    with_location,
    with_same_values,
    without_locations,
)
from drbp.ui._map import MapEdit
from drbp.ui._state import current_study
from drbp.ui.data._editing import axes, edit, notify

_NEW_NAMES = {"competitor": "Rival", "existing": "Store", "rival_candidate": "Rival's site"}
_ALIKE_IN_ALL_OURS = ("margin", "opening_cost")


def usual_figures(study: Study, role: str) -> dict[str, float]:
    """For a store that joins this role, the median of each figure that all its peers state."""
    table, figures = study.locations, {}
    for name, column in COLUMNS.items():
        if column.kind != "number" or not role or role not in column.roles:
            continue
        peers = table[table["role"] == role]
        if peers.empty and name in (*_ALIKE_IN_ALL_OURS, "attractiveness"):
            peers = table[table["role"].isin(OUR_ROLES if role in OUR_ROLES else ["competitor"])]
        if peers.empty and name == "attractiveness":
            peers = table[table["role"] != ""]
        if len(peers) and np.isfinite(peers[name]).all():
            figures[name] = float(peers[name].median())
    return figures


def with_store(
    study: Study, key: str, role: str, point: Mapping[str, float], beside: str | None = None
) -> Study:
    """A new store like its peers, at a `point` or `beside` another location."""
    if beside is not None:
        point = study.locations.set_index("id").loc[beside, axes(study)].to_dict()
    grown = with_location(study, {"id": key, "role": role, **point, **usual_figures(study, role)})
    if study.distances is not None and (study.distances["site"] == beside).any():
        grown = with_copied_pairs(grown, {key: str(beside)})
    return fitted_in(grown, [key] if role else [])


def fitted_in(study: Study, sites: list[str]) -> Study:
    """Gives new stores the distances that the table lacks, and new candidates every format."""
    if study.distances is not None:
        listed = set(study.distances["site"])
        study = _measured(study, [key for key in sites if key not in listed])
    return with_usual_formats(study, sites)


def lacks_distances(grown: Study, before: Study) -> bool:
    """Whether stores were added to a study with a table, and nothing gives them their rows."""
    if grown.distances is None or before.distances is None or uses_roads(grown):
        return False
    return len(grown.distances) == len(before.distances)


def _measured(study: Study, sites: list[str]) -> Study:
    if uses_roads(study):
        # Saving the study works out the missing times.
        return study
    estimated = with_estimated_distances(study, sites)
    if estimated is not study:
        notify(estimated.warnings[-1])
    return estimated


def edit_on_map(event: MapEdit) -> None:
    study = current_study()
    table = study.locations.set_index("id")
    if event.action == "add":
        edit(with_store(study, _name_at(study, event.point, event.role), event.role, event.point))
        return
    if event.site not in table.index:
        return
    row = table.loc[event.site]
    # A store that is also a town leaves the town where it is.
    is_town = event.site in place_ids(study) or np.isfinite(row["population"])
    vacated = with_same_values(study, [event.site], {"role": ""}) if is_town else None
    if event.action == "remove":
        edit(vacated or without_locations(study, [event.site]))
    elif vacated is None:
        edit(_measured(with_same_values(study, [event.site], event.point), [event.site]))
    else:
        (key,) = unused_ids([f"{row['name'] or event.site} store"], table.index)
        own = {name: row[name] for name, column in COLUMNS.items() if row["role"] in column.roles}
        moved = with_location(vacated, {**own, "id": key, "role": row["role"], **event.point})
        forced = {
            name: [key if site == event.site else site for site in getattr(study, name)]
            for name in ("force_open", "force_closed")
        }
        edit(_measured(moved.replace(**forced), [key]))


def _name_at(study: Study, point: Mapping[str, float], role: str) -> str:
    name = _NEW_NAMES.get(role, "Site")
    if "lat" in point:
        (town,) = site_names(np.array([[point["lat"], point["lon"]]]))
        name = town if role == "candidate" else f"{name} in {town}"
    return unused_ids([name], [*study.locations["id"], *study.locations["plot"]])[0]
