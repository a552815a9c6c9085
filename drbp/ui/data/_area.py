"""Keeping only the area that the map shows, of the open study or of a file being read."""

from __future__ import annotations

import math

import pandas as pd
import streamlit as st

from drbp.reading import Area, Upload
from drbp.study import Study, is_planar, without_locations
from drbp.ui._map import show_map
from drbp.ui._state import current_study
from drbp.ui._text import counted
from drbp.ui.data._editing import cached, edit, notify

_MOST_DRAWN = 5000


def keep_area(south: float, west: float, north: float, east: float) -> None:
    """Locations without coordinates stay, since nothing says that they are outside."""
    study = current_study()
    table = study.locations.dropna(subset=["x", "y"] if is_planar(study) else ["lat", "lon"])
    if is_planar(study):
        inside = table["y"].between(south, north) & table["x"].between(west, east)
    else:
        inside = Area.box(south, west, north, east).holds(*table[["lat", "lon"]].to_numpy().T)
    if inside.all() or not inside.any():
        notify("Nothing was left out. Move and zoom the map until it shows only the part to keep.")
    else:
        edit(without_locations(study, list(table.loc[~inside, "id"])))
        notify(f"Left out {counted(int((~inside).sum()), 'location')}. Undo brings them back.")


def show_area_picker(upload: Upload) -> None:
    """A map of the file's points, whose view can become the upload's `within`."""

    def sample() -> Study:
        points = pd.DataFrame(upload.points(), columns=["lat", "lon"]).dropna()
        points = points.iloc[:: math.ceil(len(points) / _MOST_DRAWN) or 1]
        names = [f"{lat:.3f}, {lon:.3f}" for lat, lon in points.to_numpy()]
        return Study(locations=points.assign(id=points.index + 1, name=names, population=1.0))

    def keep(*box: float) -> None:
        upload.choices["within"] = str(Area.box(*box))

    choices = {name: value for name, value in upload.choices.items() if name != "within"}
    st.caption("Move and zoom the map to your market, and then keep the area in view.")
    drawn = cached(f"points.{upload.key}", choices, sample)
    show_map(drawn, key=f"data.area.{upload.key}", height=320, on_area=keep)
