"""A market's region from its name: a country, a US state, or a town and a radius."""

from __future__ import annotations

import difflib
import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp._words import fold
from drbp.geography._globe import kilometres_between
from drbp.geography._places import look_up
from drbp.geography._towns import Territory, listed_towns, nearest_towns, territories, towns_of

LARGEST_RADIUS_KM = 1000.0
_FARTHEST_FROM_A_TOWN_KM = 200.0
_CLEARLY_LARGER = 5
_KM_PER_MILE = 1.609344
_OTHER_NAMES = {"uk": "GB", "greatbritain": "GB", "unitedstatesofamerica": "US"}
_RADIUS = re.compile(r"(?i)[\s,+]+(\d+(?:\.\d+)?)\s*(km|mi|miles?)$")
_POINT = re.compile(r"(-?\d{1,2}(?:\.\d+)?)[\s,;]+(-?\d{1,3}(?:\.\d+)?)")


class RadiusNeeded(InputError):
    """The name is a town's, and does not say how far the market reaches."""


@dataclass(frozen=True)
class Region:
    """A whole `territory`, or with a `centre` (lat, lon) all that lies within `radius` km of it."""

    name: str
    territory: Territory
    centre: tuple[float, float] | None = None
    radius: float = math.inf

    @property
    def population(self) -> int | None:
        """By the census or GeoNames' count for the whole territory; not known for a circle."""
        return None if self.centre else self.territory.population or None

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        """Which (lat, lon) lie inside. A border runs halfway between the towns on either side."""
        held = np.isfinite(points[:, 0] + points[:, 1])
        if self.centre:
            held[held] = kilometres_between(np.array([self.centre]), points[held])[0] <= self.radius
        else:
            nearest = nearest_towns(points[held])
            inside = nearest["territory"].str.startswith(self.territory.code)
            held[held] = inside & (nearest["km"] <= _FARTHEST_FROM_A_TOWN_KM)
        return held

    def towns(self) -> pd.DataFrame:
        """The towns inside, largest first, with nobody counted twice."""
        listed = listed_towns()
        inside = (
            self.holds(listed[["lat", "lon"]].to_numpy())
            if self.centre
            else listed["territory"].str.startswith(self.territory.code)
        )
        if not inside.any():
            raise InputError(
                f"GeoNames lists no town in {self.name}. Name a larger region, or give a file of "
                "places with their populations."
            )
        towns = pd.concat(map(towns_of, listed.loc[inside, "territory"].unique()))
        if self.centre:
            # A town at the edge is taken too, since some of its people live inside.
            away = kilometres_between(np.array([self.centre]), towns[["lat", "lon"]].to_numpy())[0]
            towns = towns[away <= self.radius + towns["radius"]]
        return towns.sort_values("population", ascending=False, kind="stable", ignore_index=True)


def find_region(text: str, radius: float | None = None) -> Region:
    """Reads "Texas, US", "France", or with a radius in km "Lyon, France" or "45.76, 4.84".

    The radius may also end the text, as in "Austin, Texas, 30 miles".
    """
    text = " ".join(text.split())[:200]
    if stated := _RADIUS.search(text):
        text = text[: stated.start()]
        radius = float(stated[1]) * (1 if stated[2].lower() == "km" else _KM_PER_MILE)
    if radius is not None and not 0 < radius <= LARGEST_RADIUS_KM:
        raise InputError(
            f"The radius is {radius:g} km. Give one above 0 and up to {LARGEST_RADIUS_KM:,.0f} km."
        )
    named = _territories_named(text)
    if named and radius is None:
        if len(named) > 1:
            options = " or ".join(f'"{area.name}, {area.code[:2]}"' for area in named)
            raise InputError(f'"{text}" could be {options}. Write the one that you mean.')
        return Region(named[0].name, named[0])
    name, centre = _centre(text, bool(named))
    if radius is None:
        raise RadiusNeeded(
            f"{name} is a town or a point, so say how far around it the market reaches, as in "
            f'"{text}, 40 km".'
        )
    home = territories()[nearest_towns(np.array([centre]))["territory"][0]]
    return Region(f"{round(radius, 1):,g} km around {name}", home, centre, radius)


def _names(area: Territory) -> set[str]:
    aliases = [name for name, code in _OTHER_NAMES.items() if code == area.code]
    return {fold(name) for name in (area.name, *area.other_names, *aliases)}


def _territories_named(text: str) -> list[Territory]:
    known = territories()
    return [
        area
        for area in known.values()
        if fold(text) in _names(area)
        or any(
            fold(text[:comma]) in _names(area)
            and fold(text[comma:]) in _names(known[area.code[:2]])
            for comma in [text.rfind(",")]
            if comma > 0
        )
    ]


def _centre(text: str, is_territory: bool) -> tuple[str, tuple[float, float]]:
    if (point := _POINT.fullmatch(text)) and abs(float(point[1])) <= 90:
        return text, (float(point[1]), float(point[2]))
    match = look_up({"": text}, np.empty((0, 2)))[""]
    towns = sorted(match.options, key=lambda town: -town.population) if match.exact else []
    if is_territory and not (towns and match.town):
        raise InputError(
            f'"{text}" is a country or a state, which takes no radius. Leave the radius out, or '
            'name a town with its state or country, as in "Austin, Texas".'
        )
    if not towns:
        names = [area.name for area in territories().values()]
        close = difflib.get_close_matches(text.partition(",")[0].title(), names, 1, 0.8)
        raise InputError(
            f'No country, US state or town is called "{text}". '
            + (f'Did you mean "{close[0]}"? ' if close else "")
            + "For any other area, name a town in it, or its latitude and longitude, and a radius."
        )
    if len(towns) > 1 and towns[0].population < _CLEARLY_LARGER * towns[1].population:
        options = "; ".join(town.label for town in towns[:4])
        raise InputError(
            f'"{text}" could be {options}. Add its state or country, or give its latitude and '
            "longitude."
        )
    return f"{towns[0].name}, {towns[0].area}", (towns[0].lat, towns[0].lon)
