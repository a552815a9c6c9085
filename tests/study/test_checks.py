import numpy as np
import pandas as pd
import pytest

import drbp
from drbp.study._checks import study_problems
from drbp.study._demand import estimate_demand
from drbp.study._distances import distance_matrix
from drbp.study._study import fingerprint
from tests.by_hand import line_study

PAIRS = pd.DataFrame(
    [(site, place, 1.0) for site in ("West", "Rival", "East") for place in "AB"],
    columns=["site", "location", "distance"],
)
SLOPE = pd.DataFrame({"site": ["West"], "location": "A", "driver": "A", "slope": -1.0})


def matrix(rows):
    return pd.DataFrame(rows, index=["A", "B"], columns=["A", "B"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A_demand_high": 90}, "'A' has mean demand 100, outside its bounds 40 to 90"),
        ({"A_demand_low": 120, "A_demand_high": 80}, "demand_low 120 above demand_high 80"),
        ({"West_role": "required", "budget": 50}, "(West) cost 60, more than the budget of 50"),
        ({"distances": PAIRS[:-1]}, "from 'East' to 'B' is missing"),
        ({"distances": pd.concat([PAIRS, PAIRS[:1].assign(distance=2)])}, "given twice"),
        ({"West_margin": None}, "'West' has no margin"),
        ({"West_capacity": -5}, "capacity -5"),
        ({"West_role": "shop"}, "the role 'shop'"),
        ({"B_x": None}, "'B' has no x"),
        ({"B_demand_sd": None}, "no demand_sd"),
        ({"West_role": "", "East_role": ""}, "no location is a candidate"),
        ({"force_open": ["West", "East"], "max_stores": 1}, "2 sites are forced open"),
        ({"force_open": ["A"]}, "not a candidate"),
        ({"max_stores": 1.5}, "whole number"),
        ({"gamma1": float("nan")}, "gamma1 is nan"),
        ({"covariance_matrix": matrix([[1, 2], [2, 1]])}, "least eigenvalue is -1"),
        ({"covariance_matrix": matrix([[4, 1], [0, 4]])}, "1 one way and 0 the other"),
        ({"demand": pd.DataFrame({"A": [1.0]})}, "2 periods or more"),
        ({"demand": pd.DataFrame({"A": [1, -2]})}, "'A' in period '1' is -2"),
        ({"demand": pd.DataFrame({"C": [1, 2]})}, "'C' has demand but is not a location"),
        ({"distance_slopes": SLOPE}, "from 'West' to 'A' falls to -159"),
        ({"margin_slopes": SLOPE.assign(driver="Z")}, "the driver 'Z'"),
    ],
)
def test_conflicts_quote_their_numbers(changes, message):
    with pytest.raises(drbp.InputError) as caught:
        drbp.solve(line_study(**changes))
    assert message in str(caught.value)


def test_all_problems_come_at_once_and_name_their_file():
    study = line_study(West_margin=None, A_demand_high=90, sources={"locations": "towns.csv"})
    assert [problem[:16] for problem in study_problems(study)] == [
        "towns.csv: 'West",
        "towns.csv: 'A' h",
    ]


def test_great_circle_from_london_to_new_york():
    table = pd.DataFrame({"id": ["L", "N"], "lat": [51.5074, 40.7128], "lon": [-0.1278, -74.006]})
    assert distance_matrix(drbp.Study(locations=table), ["L"], ["L", "N"])[0] == pytest.approx(
        [0, 5570], abs=1
    )


@pytest.mark.parametrize("periods", [3, 30])
def test_moments_of_a_history(periods):
    history = np.random.default_rng(0).uniform(size=(periods, 2)) @ [[1, 0.8], [0, 0.4]] + 5
    study = line_study(demand=pd.DataFrame(history, columns=["A", "B"]))
    sample = np.cov(history.T)
    assert estimate_demand(study.replace(covariance="sample")).covariance() == pytest.approx(sample)

    scores = (history - history.mean(axis=0)) / history.std(axis=0, ddof=1)
    noise = periods**2 / (periods - 1) ** 3 * scores.prod(axis=1).var()
    pull = np.clip(noise / np.corrcoef(history.T)[0, 1] ** 2, 1 / periods, 1)
    shrunk = (1 - pull) * sample + pull * np.diag(np.diag(sample))
    assert estimate_demand(study.replace(covariance="shrunk")).covariance() == pytest.approx(shrunk)
    assert estimate_demand(study).covariance() == pytest.approx(shrunk if periods == 3 else sample)


def test_a_given_covariance_may_be_singular():
    study = line_study(covariance_matrix=matrix([[400, -200], [-200, 100]]), gamma1=1)
    assert drbp.solve(study).profit == pytest.approx(2 * (150 - 10) - 120)


@pytest.mark.parametrize(("share", "low"), [(0.2, [20, 10]), (0.4, [40, 20]), (0.7, [70, 35])])
def test_support_settings_move_all_bounds_together(share, low):
    demand = estimate_demand(line_study(support_low=share, support_high=3))
    assert (*demand.low, *demand.high) == pytest.approx((*low, 300, 150))


def test_the_fingerprint_follows_the_answer_and_not_the_name():
    study = line_study()
    assert fingerprint(study.replace(name="Other", gamma2=1)) == fingerprint(study)
    assert fingerprint(line_study(West_margin=3)) != fingerprint(study)


def test_too_many_pairs_are_refused_before_any_distance_is_computed():
    table = pd.DataFrame({"id": range(5000), "role": "competitor", "demand_mean": 1.0})
    (problem,) = study_problems(drbp.Study(locations=table))
    assert "25,000,000 pairs; the limit is 20,000,000" in problem
