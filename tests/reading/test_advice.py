"""Each warning appears for its fault, its fix mends it, and a sound study has none."""

import numpy as np
import pandas as pd
import pytest

from drbp import load_study
from drbp.reading._advice import advise
from drbp.study._checks import study_problems
from drbp.study._edits import with_location, with_same_values, without_locations
from drbp.study._study import fingerprint
from tests.reading.tables import read
from tests.shared import SHARED, needs_shared


@pytest.fixture(scope="module")
def study():
    return load_study("north-carolina")


def only(study, words):
    (advice,) = advise(study)
    assert words in advice.message
    return advice


def fixed(study, words):
    (fix,) = only(study, words).fixes.values()
    return fix()


@pytest.mark.parametrize("rows", [slice(None), [3]], ids=["all", "one"])
@pytest.mark.parametrize(
    "slip, words",
    [
        (lambda points: points[:, ::-1], "look swapped"),
        (lambda points: points * [1, -1], "longitude's minus sign"),
        (lambda points: points * [-1, 1], "latitude's minus sign"),
    ],
)
def test_slips_in_coordinates(study, rows, slip, words):
    table = study.locations.copy()
    table.loc[rows, ["lat", "lon"]] = slip(table.loc[rows, ["lat", "lon"]].to_numpy()).copy()
    assert fingerprint(fixed(study.replace(locations=table), words)) == fingerprint(study)


def test_a_distant_place_is_no_slip(study):
    assert advise(with_same_values(study, ["Boone"], {"lat": 21.3, "lon": -157.86})) == []


def test_degrees_given_as_x_and_y(study):
    flat = study.locations.drop(columns=["x", "y"]).rename(columns={"lat": "y", "lon": "x"})
    assert fingerprint(fixed(study.replace(locations=flat), "flat plane")) == fingerprint(study)


def test_stores_at_one_point(study):
    rival = study.locations.set_index("id").loc["Hickory"].to_dict()
    mended = fixed(with_location(study, {**rival, "id": "Hickory 2"}), "2 stores share a point")
    assert fingerprint(mended) == fingerprint(study)


def test_gaps(study):
    history = study.demand.copy()
    history.iloc[5, 0] = np.nan
    fixes = only(study.replace(demand=history), "gaps (1 in all) for 'Albemarle'").fixes
    mean, zero, dropped = (fix().demand for fix in fixes.values())
    assert mean.iat[5, 0] == pytest.approx(np.nanmean(history.iloc[:, 0]))
    assert (zero.iat[5, 0], len(dropped)) == (0, len(history) - 1)
    only(study.replace(demand=dropped), "jumps from 2023-01-30 to 2023-02-13")


def test_constant_demand(study):
    only(study.replace(demand=study.demand.assign(Apex=400)), "never changes for 'Apex'")


def test_history_outside_the_bounds(study):
    mended = fixed(with_same_values(study, ["Apex"], {"demand_high": 500}), "outside the demand")
    assert mended.locations.set_index("id").at["Apex", "demand_high"] == study.demand["Apex"].max()


def test_wild_periods(study):
    history = study.demand.copy()
    history.iloc[40:42, ::3] /= 4
    history.iloc[90, 1] *= 100
    left = fixed(study.replace(demand=history), "wildly off").demand
    assert list(history.index.difference(left.index)) == list(history.index[[40, 41, 90]])


def test_a_step_in_demand_is_not_wild(study):
    assert advise(study.replace(demand=study.demand.mul([1] * 80 + [3] * 76, axis=0))) == []


@needs_shared
def test_the_wild_weeks_of_avocado():
    (advice,) = (a for a in advise(load_study(SHARED / "studies/avocado")) if a.fixes)
    assert "periods '2017-09-17', '2017-09-24', '2017-10-01', '2017-10-08':" in advice.message


def test_a_place_that_is_the_sum_of_the_others(study):
    whole = with_location(study, {"id": "Statewide", "lat": 35.5, "lon": -79.0})
    whole = whole.replace(demand=study.demand.assign(Statewide=study.demand.sum(axis=1)))
    assert fingerprint(fixed(whole, "sum of all the others")) == fingerprint(study)


def test_a_period_that_is_the_sum_of_the_others(study):
    history = study.demand[:5].copy()
    history.loc["Yhteensä"] = history.sum()
    assert fixed(study.replace(demand=history), "sum of all").demand.equals(history[:5])


def test_a_place_that_lost_its_history(study):
    lost = study.replace(demand=study.demand.drop(columns=["Apex", "Cary"]))
    messages = [a.message for a in advise(with_same_values(lost, ["Cary"], {"demand_high": 9}))]
    assert "'Apex'" in messages[0] and "'Cary'" in messages[1]


def test_a_distance_table_the_wrong_way_round():
    study = read()
    turned = study.distances.rename(columns={"site": "location", "location": "site"})
    pd.testing.assert_frame_equal(
        fixed(study.replace(distances=turned), "wrong way round").distances, study.distances
    )


def test_removing_a_location_removes_it_everywhere():
    study = load_study("eight-cities").replace(force_open=["1", "2"])
    smaller = without_locations(study, ["1", "5"])
    assert (smaller.force_open, len(smaller.distances)) == (("2",), 4 * 2)
    assert list(smaller.covariance_matrix) == ["7", "8"]
    assert study_problems(smaller) == []
