"""Warnings about plans that nobody would believe, on markets small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

from drbp import Study, load_study, solve
from drbp.analysis import outlook
from drbp.reading import EXAMPLES
from drbp.starting import doubts
from drbp.study import with_values


def market(rows, **settings):
    table = pd.DataFrame(rows, columns=["id", "role", "lat", "population"]).assign(lon=-90.0)
    ours = np.where(table["role"] == "candidate", 1.0, np.nan)
    demand = {"demand_mean": table["population"], "demand_sd": table["population"] / 10}
    return Study(locations=table.assign(margin=ours, opening_cost=ours, **demand), **settings)


def city(people=1e6, **settings):
    """Our store is on the city's point, and three rivals are 3 to 6 km from it."""
    rivals = [(f"R{lat}", "competitor", lat, None) for lat in (40.03, 39.96, 40.05)]
    return market([("City", "candidate", 40.0, people), *rivals], **settings)


@pytest.mark.parametrize("customers", ["nearest", "huff"])
def test_a_city_is_not_won_by_standing_on_its_point(customers):
    study = city(customers=customers)
    doubt = doubts(study, ["City"])[0]
    assert "of City because the store City stands" in doubt.message
    assert "about 25%" in doubt.message
    mended = doubt.fixes["Give towns an area"]()
    # All four stores are within two thirds of the city's radius of 16 km, and so share it equally.
    assert outlook(mended, ["City"]).share == pytest.approx(0.25)
    assert doubts(mended, ["City"]) == []


def test_the_fix_is_in_the_unit_of_the_distance_table():
    kilometres = {"City": 0.0, "R40.03": 3.336, "R39.96": 4.448, "R40.05": 5.560}
    minutes = [(site, "City", 2 * length) for site, length in kilometres.items()]
    study = city(distances=pd.DataFrame(minutes, columns=["site", "location", "distance"]))
    mended = doubts(study, ["City"])[0].fixes["Give towns an area"]()
    radius = np.sqrt(1e6 / 1200 / np.pi)
    assert mended.locations["min_distance"][0] == pytest.approx(2 * 2 / 3 * radius, rel=1e-3)


def test_a_village_can_be_won_whole():
    assert doubts(city(people=3000), ["City"]) == []


@pytest.mark.parametrize(("people", "doubted"), [(2900, False), (4000, True)])
def test_a_store_that_far_outsells_the_rivals_is_capped(people, doubted):
    rivals = [(f"R{lat}", "competitor", lat, 1000) for lat in (41, 42, 43)]
    idle = [(f"Far {lat}", "competitor", lat, None) for lat in range(50, 60)]
    study = market([("Ours", "candidate", 40.0, people), *rivals, *idle], period="week")
    found = doubts(study, ["Ours"])
    assert len(found) == doubted
    if doubted:
        assert "4,000 per week, 4.0 times" in found[0].message
        (fix,) = found[0].fixes.values()
        assert fix().locations["capacity"][0] == 2000 and doubts(fix(), ["Ours"]) == []


def test_small_shares_count_in_what_the_rivals_sell():
    """All 41 stores are equally near, and so sell the same, though none gets 5% of the town."""
    rivals = [(f"R{number}", "competitor", 40.0, None) for number in range(40)]
    assert (
        doubts(market([("Ours", "candidate", 40.0, 900), *rivals], customers="huff"), ["Ours"])
        == []
    )


def test_floor_areas_on_one_side_alone_are_doubted():
    study = with_values(city(3000, customers="huff"), {"attractiveness": {"City": 4000}})
    doubt = doubts(study, ["City"])[0]
    assert "blank for 3 of 4 stores" in doubt.message
    assert set(doubt.fixes["Give them the median"]().locations["attractiveness"]) == {4000}


def test_shared_trade_with_no_rival_is_doubted():
    alone = market([("Town", "candidate", 40.0, 1000)], customers="huff")
    assert "no rival" in doubts(alone, ["Town"])[0].message
    assert doubts(with_values(alone, {"outside_weight": {"Town": 1}}), ["Town"]) == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_no_example_is_doubted(name):
    study = load_study(name)
    assert doubts(study, solve(study).open) == []
