import math

import numpy as np
import pandas as pd
import pytest

import drbp
from drbp.market import build_market, customer_model
from tests.huff_by_hand import huff_study

RIVAL = {"id": "Rival", "x": -2, "role": "competitor"}


def allocation(study):
    market = build_market(study)
    found = customer_model(market).respond(market.plan_of(["Ours"])).allocation(market.demand.mean)
    return [*found.amounts[:, 0], found.unserved[0]]


@pytest.mark.parametrize(
    ("ours", "town", "settings", "expected"),
    [
        ({}, {}, {}, [80, 20, 0]),
        ({}, {}, {"decay": [1, 3]}, [80, 20, 0]),
        ({}, {}, {"decay": math.log(3), "decay_form": "exponential"}, [75, 25, 0]),
        ({"attractiveness": 0.0625}, {}, {"attractiveness_power": 0.5}, [50, 50, 0]),
        ({}, {"outside_weight": 0.75}, {}, [50, 12.5, 37.5]),
        ({}, {"min_distance": 2}, {}, [50, 50, 0]),
        ({}, {}, {"max_distance": 1}, [100, 0, 0]),
        ({}, {}, {"max_distance": 0.9}, [0, 0, 100]),
        ({"capacity": 30}, {}, {}, [30, 20, 50]),
        ({"x": 2000}, {"x": 1000}, {"decay": 10, "decay_form": "exponential"}, [100, 0, 0]),
    ],
)
def test_shares_by_hand(ours, town, settings, expected):
    sites = [{"id": "Ours", "x": 1} | ours, RIVAL | {"capacity": 1}]
    study = huff_study(sites, [{"id": "Town", "x": 0} | town], **settings)
    assert allocation(study) == pytest.approx(expected, abs=1e-6)


def test_a_store_on_a_towns_point_needs_a_shortest_trip():
    study = huff_study([{"id": "Ours", "x": 0}, RIVAL], min_distance=0)
    with pytest.raises(drbp.InputError, match=r"'Ours' is at distance 0 from 'Town'.*min_distance"):
        drbp.solve(study)
    result = drbp.solve(study.replace(min_distance=None))
    assert any("shorter than 0.04 counts" in warning for warning in result.warnings)


def test_settings_that_play_no_part_are_named():
    warnings = " ".join(drbp.solve(huff_study(customers="nearest", decay=3)).warnings)
    assert "plays no part: decay, min_distance" in warnings


@pytest.mark.parametrize("customers", ["nearest", "huff"])
def test_a_pair_with_no_route_is_out_of_reach(customers):
    trips = pd.DataFrame({"site": ["Ours", "Rival"], "location": "Town", "distance": [9, np.inf]})
    study = huff_study(customers=customers, distances=trips)
    assert allocation(study) == pytest.approx([100, 0, 0])
    assert allocation(study.replace(distances=trips.assign(distance=np.inf))) == [0, 0, 100]
