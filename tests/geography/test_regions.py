"""Regions by name, towns counted once, and towns as areas."""

import numpy as np
import pandas as pd
import pytest

from drbp import InputError
from drbp.geography import RadiusNeeded, find_region, kilometres_between, listed_towns, patches
from drbp.geography._outlines import on_land
from drbp.geography._towns import counted_once


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Texas, US", "US-TX"),
        (" texas ", "US-TX"),
        ("TX, USA", "US-TX"),
        ("Georgia, United States", "US-GA"),
        ("Georgia, GE", "GE"),
        ("New York", "US-NY"),
        ("Netherlands", "NL"),
        ("UK", "GB"),
    ],
)
def test_a_state_or_a_country_is_found(text, code):
    region = find_region(text)
    assert (region.territory.code, region.centre) == (code, None)


@pytest.mark.parametrize(
    ("text", "radius", "complaint"),
    [
        ("Georgia", None, '"Georgia, GE" or "Georgia, US"'),
        ("Texs", None, 'Did you mean "Texas"'),
        ("Springfield", 20, "Springfield, Missouri"),
        ("Texas", 20, "takes no radius"),
        ("Austin, Texas", float("nan"), "above 0"),
    ],
)
def test_a_doubtful_name_is_put_back(text, radius, complaint):
    with pytest.raises(InputError, match=complaint):
        find_region(text, radius)


def test_a_circle_crosses_borders_and_needs_its_radius():
    with pytest.raises(RadiusNeeded):
        find_region("Strasbourg")
    region = find_region("Strasbourg, France, 10 miles")
    assert region.radius == pytest.approx(16.09, abs=0.01)
    assert {"Strasbourg", "Kehl"} <= set(region.towns()["name"])
    points = np.array([[48.57, 7.81], [48.86, 2.35], [np.nan, 7.8]])
    assert region.holds(points).tolist() == [True, False, False]


def test_districts_and_duplicates_are_counted_once():
    # The city's radius is 11.5 km, and a hundredth of a degree is 1.1 km.
    towns = pd.DataFrame(
        [
            ("City", 40.00, 500_000),
            ("New South City", 39.92, 480_000),
            ("Borough", 40.03, 100_000),
            ("Its neighbourhood", 40.04, 30_000),
            ("Suburb", 40.09, 60_000),
        ],
        columns=["name", "lat", "population"],
    ).assign(lon=-90.0)
    own = counted_once(towns, most_people=1e6).set_index("name")["population"].to_dict()
    assert own == {
        "City": 400_000,
        "Borough": 70_000,
        "Its neighbourhood": 30_000,
        "Suburb": 60_000,
    }
    assert counted_once(towns, most_people=250_000)["population"].sum() == 250_000


@pytest.mark.parametrize(("name", "census"), [("New York", 20_201_249), ("Hawaii", 1_455_271)])
def test_towns_hold_no_more_people_than_their_state(name, census):
    region, listed = find_region(name), listed_towns()
    assert (
        listed.loc[listed["territory"] == region.territory.code, "population"].sum() > 1.5 * census
    )
    assert 0.7 * census < region.towns()["population"].sum() <= census


def test_patches_keep_the_people_and_stay_on_land():
    towns = find_region("Illinois").towns()
    spread = patches(towns, 600)
    assert len(spread) <= 600 and spread["population"].sum() == towns["population"].sum()
    chicago = spread.loc[spread["name"] == "Chicago", ["lat", "lon"]].to_numpy()
    assert len(chicago) > 20 and on_land(chicago).all()
    assert kilometres_between(chicago, chicago).max() > 20


def test_land_is_told_from_sea_and_lake():
    paris, atlantic, lake_michigan, sydney = (48.86, 2.35), (40, -40), (43, -87), (-33.8, 151.0)
    points = np.array([paris, atlantic, lake_michigan, sydney])
    assert on_land(points).tolist() == [True, False, False, True]
