"""Who lives in a region and who already sells there, from GeoNames or from the user's files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp._words import fold
from drbp.geography import Region, kilometres_between, patches, read_shops, town_radius
from drbp.reading import Upload, clean, read_places
from drbp.starting._candidates import unused_ids
from drbp.starting._defaults import shortest_trips
from drbp.study import Study

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | pd.DataFrame | Upload

MOST_PLACES = 2400
_NEARLY_EVERYONE = 0.95
_COARSE_RADIUS_KM = 5.0
_BORDERLAND_KM = 15.0
_STORE_COLUMNS = ["id", "name", "role", "lat", "lon", "brand", "attractiveness"]
_OUR_COLUMNS = ["margin", "opening_cost", "capacity", "closing_cost", "investment", "plot"]


@dataclass(frozen=True, eq=False)
class Found:
    """Rows for a study's locations.

    Attributes:
        source: A sentence on where they came from.
        remarks: What a planner must know to judge a plan that rests on them.
        warnings: What reading their file noticed.
        beyond: The (lat, lon) of stores just outside the region.
    """

    table: pd.DataFrame
    source: str
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    beyond: Floats = field(default_factory=lambda: np.empty((0, 2)))


def people_of(region: Region, file: File | None = None) -> Found:
    found = _towns(region) if file is None else _listed_people(region, file)
    table = found.table
    table["min_distance"] = shortest_trips(table.pop("radius").to_numpy()).round(2)
    return found


def _towns(region: Region) -> Found:
    table = patches(region.towns(), MOST_PLACES)
    if region.centre:
        table = table[region.holds(table[["lat", "lon"]].to_numpy())]
    if table.empty:
        raise InputError(f"No town lies within {region.name}. Give a larger radius.")
    number = table.groupby("name").cumcount() + 1
    ids = unused_ids(table["name"] + " #" + number.astype(str), ())
    table = table.assign(id=ids).round({"lat": 5, "lon": 5})
    remarks = _coverage(region, table, "The towns", listed=False)
    if (radius := np.average(table["radius"], weights=table["population"])) > _COARSE_RADIUS_KM:
        remarks.append(
            f"The region is so large that a place is {2 * radius:.0f} km across on average. Use "
            "the plan to choose between areas, and then study each with a town and a radius."
        )
    source = "Towns and their populations are from GeoNames (geonames.org, CC BY 4.0)."
    return Found(table, source, remarks)


def _listed_people(region: Region, file: File) -> Found:
    read, name = _read_within(region, file, role=""), _name(file)
    table = read.locations.dropna(subset=["lat", "lon"])
    table = table.loc[table["population"] > 0, ["id", "name", "lat", "lon", "population"]]
    if table.empty:
        raise InputError(
            f"{name} has no place in {region.name} with a population, a latitude and a longitude. "
            "Give a file that has all three, such as the Census Bureau's centres of population."
        )
    table["radius"] = town_radius(table)
    remarks = _coverage(region, table, f"The places in {name}", listed=True)
    return Found(table, f"Populations are from {name}.", remarks, read.warnings)


def _coverage(region: Region, table: pd.DataFrame, what: str, *, listed: bool) -> list[str]:
    held, whole = table["population"].sum(), region.population
    advice = "" if listed else " A file of census tracts or districts would hold everyone."
    if whole is None:
        rest = f"{what} hold {held:,.0f} people. Those who live outside any town are left out."
        return [] if listed else [rest + advice]
    if held >= _NEARLY_EVERYONE * whole:
        return []
    return [
        f"{what} hold {held / whole:.0%} of the {whole:,} people of {region.name}. The rest are "
        f"left out, so sales in the countryside and at the edge of towns are understated.{advice}"
    ]


def rivals_of(
    region: Region, file: File | None, shops: Sequence[str] = (), brands: Sequence[str] = ()
) -> Found:
    """The stores of a table or of an OpenStreetMap extract that lie in the region."""
    shops, brands = ([words] if isinstance(words, str) else words for words in (shops, brands))
    if file is None:
        if shops or brands:
            raise InputError("Kinds of shop and brands are picked from a file of rivals. Give one.")
        return Found(pd.DataFrame(columns=_STORE_COLUMNS + _OUR_COLUMNS), "")
    name = _name(file)
    if isinstance(file, str | os.PathLike) and name.lower().endswith(".pbf"):
        return rivals_among(region, read_shops(file, name), name, shops, brands)
    if shops:
        raise InputError(f"{name} is no .osm.pbf extract, so it has no kinds of shop to pick from.")

    read = _read_within(region, file, role="competitor")
    table = _of_brands(read.locations, brands, name)
    remarks = []
    if unplaced := int(table[["lat", "lon"]].isna().any(axis=1).sum()):
        remarks.append(f"Left out for want of coordinates: {unplaced:,} of the stores in {name}.")
    table = table.dropna(subset=["lat", "lon"])[_STORE_COLUMNS + _OUR_COLUMNS]
    numbered = table["id"].str.isdigit() & (table["role"] == "competitor")
    table["id"] = table["id"].mask(numbered, "Rival " + table["id"])
    around = read_places(
        _from_start(file), role="competitor", within=lambda *axes: _near(region, np.c_[axes])
    ).locations
    around = around[_has_brand(around, brands) & (around["role"] == "competitor")]
    source = f"The rival's stores are from {name}."
    return _with_border(region, Found(table, source, remarks, read.warnings), around, name)


def rivals_among(
    region: Region, shops: pd.DataFrame, name: str, kinds: Sequence[str], brands: Sequence[str]
) -> Found:
    """The rivals among the shops of the extract called `name`."""
    shops = shops[_near(region, shops[["lat", "lon"]].to_numpy())]
    if shops.empty:
        raise InputError(f"{name} has no shop in {region.name}. Give an extract of that region.")
    offered = ", ".join(f"{k} ({n:,})" for k, n in shops["kind"].value_counts().head(12).items())
    if not kinds and not brands:
        raise InputError(
            f"Say which kinds of shop or brands in {name} are rivals. It has {offered}."
        )
    known = shops["kind"].map(fold)
    if missing := [kind for kind in kinds if not (known == fold(kind)).any()]:
        raise InputError(f"{name} has no {missing[0]!r} in {region.name}. It has {offered}.")
    shops = _of_brands(shops[known.isin(map(fold, kinds)) | (not kinds)], brands, name)
    shops = shops.assign(
        brand=shops["brand"].mask(shops["brand"] == "", shops["name"]).map(clean),
        name=shops["name"].mask(shops["name"] == "", "Unnamed " + shops["kind"]).map(clean),
        role="competitor",
    ).round({"lat": 6, "lon": 6})
    table = shops[region.holds(shops[["lat", "lon"]].to_numpy())].drop(columns="kind")
    source = f"The rival's stores are from {name}, © OpenStreetMap contributors (ODbL)."
    return _with_border(region, Found(table, source), shops, name)


def _with_border(region: Region, found: Found, around: pd.DataFrame, name: str) -> Found:
    """Adds what lies `around` the region, so that no gap is seen where a rival is next door."""
    table = found.table
    if table.empty:
        raise _nothing_inside(region, name)
    inside = set(zip(table["lat"], table["lon"], strict=True))
    points = around[["lat", "lon"]].dropna().to_numpy()
    beyond = points[[(lat, lon) not in inside for lat, lon in points]].reshape(-1, 2)
    remarks = list(found.remarks)
    if len(beyond):
        remarks.append(
            f"Left out, like the people there: {len(beyond):,} of the rival's stores just outside "
            f"{region.name}. Judge a site on the border with care."
        )
    return Found(table, found.source, remarks, found.warnings, beyond)


def _near(region: Region, points: Floats) -> NDArray[np.bool_]:
    """Whether each (lat, lon) is inside the region, or close enough to draw its customers."""
    near = region.holds(points)
    towns = region.towns()[["lat", "lon"]].to_numpy()
    for rows in np.array_split(np.flatnonzero(~near), len(points) // 500 + 1):
        near[rows] = (kilometres_between(points[rows], towns) <= _BORDERLAND_KM).any(axis=1)
    return near


def _has_brand(table: pd.DataFrame, brands: Sequence[str]) -> pd.Series:
    """By whole words of the brand or the name, so that "Spar" does not pick "Sparkasse"."""

    def words(text: str) -> str:
        return f" {' '.join(map(fold, text.split()))} "

    labels = table["brand"].map(words) + "|" + table["name"].map(words)
    wanted = [words(brand) for brand in brands]
    return labels.map(lambda label: not wanted or any(w in label for w in wanted)).astype(bool)


def _of_brands(table: pd.DataFrame, brands: Sequence[str], name: str) -> pd.DataFrame:
    for brand in brands:
        if not _has_brand(table, [brand]).any():
            labels = table["brand"].mask(table["brand"] == "", table["name"])
            common = ", ".join(labels[labels != ""].value_counts().head(8).index) or "none"
            raise InputError(f"{name} has no {brand!r} here. Its commonest names are: {common}.")
    return table[_has_brand(table, brands)]


def _read_within(region: Region, file: File, role: str) -> Study:
    """By the file's own column of states where it has one, since that knows the border exactly."""
    if region.centre is None and region.territory.code.startswith("US-"):
        try:
            return read_places(_from_start(file), role=role, keep={"state": region.name})
        except InputError:
            pass

    def holds(lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        if not (inside := region.holds(np.c_[lat, lon])).any():
            raise _nothing_inside(region, _name(file))
        return inside

    return read_places(_from_start(file), role=role, within=holds)


def _nothing_inside(region: Region, name: str) -> InputError:
    return InputError(
        f"No location in {name} lies in {region.name}. Check the region, and that the file has "
        "latitudes and longitudes, the right way round."
    )


def _from_start(file: File) -> File:
    if not isinstance(file, str | os.PathLike | pd.DataFrame | Upload):
        file.seek(0)
    return file


def _name(file: File) -> str:
    if isinstance(file, pd.DataFrame):
        return "the table"
    return Path(
        file if isinstance(file, str | os.PathLike) else getattr(file, "name", "the file")
    ).name
