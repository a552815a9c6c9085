import math

import numpy as np
import pandas as pd
import pytest

import drbp
from benchmarks.markets import country
from benchmarks.settings import paper_setting
from drbp.analysis._outlook import outlook
from drbp.market._result import result_from_dict
from drbp.methods._frontier import profit_by_stores
from drbp.solvers import solver_status
from tests.brute_force import assert_in_ambiguity_set, tiny_study
from tests.by_hand import line_study
from tests.shared import expected_entries, matches


@pytest.mark.parametrize(("folder", "entry"), expected_entries("auto"))
def test_reference_studies(folder, entry):
    study = drbp.load_study(folder).replace(gamma1=entry["gamma1"], gamma2=entry["gamma2"])
    result = drbp.solve(study)
    assert (result.status, result.profit) == ("optimal", matches(entry["profit"]))
    assert result.profit - 0.005 <= entry["profit"] <= result.ceiling + 0.005
    assert drbp.evaluate(study, entry["open"]).profit == matches(result.profit)
    assert_in_ambiguity_set(study, result.worst_case)


@pytest.mark.parametrize(
    ("changes", "sites", "profit"),
    [
        ({}, ("East", "West"), 2 * 150 - 120),
        ({"gamma1": 1}, ("East", "West"), 2 * (150 - math.hypot(20, 10)) - 120),
        ({"gamma1": 9, "gamma2": 4, "max_stores": 1}, ("West",), 2 * (100 - 2 * 20) - 60),
        ({"gamma1": 1, "max_stores": 1, "A_demand_low": 95}, ("West",), 2 * 95 - 60),
        # Scarf: demand of 80 or 120 sells 80 or 100.
        ({"max_stores": 1, "West_capacity": 100}, ("West",), 2 * 90 - 60),
        ({"budget": 100}, ("West",), 140),
        ({"force_closed": ["West"]}, ("East",), 40),
        ({"force_open": ["East"], "max_stores": 1}, ("East",), 40),
        ({"East_role": "required", "max_stores": 1}, ("East", "West"), 180),
        ({"East_role": "required", "East_opening_cost": 500, "max_stores": 0}, ("East",), -400),
        # B is as far from East as from the rival.
        ({"B_x": 7.5}, ("West",), 140),
        ({"B_x": 7.5, "ties": "optimistic"}, ("East", "West"), 180),
        ({"B_x": 8, "max_distance": 1.5}, ("West",), 140),
        ({"Rival_role": "", "max_stores": 1, "East_opening_cost": 61}, ("West",), 240),
        ({"Rival_capacity": 0, "max_stores": 1, "East_opening_cost": 61}, ("West",), 240),
        (
            {"A_demand_sd": 0, "B_demand_sd": 0, "gamma1": 4, "West_capacity": 70},
            ("East", "West"),
            120,
        ),
        ({"support_low": 1, "gamma1": 1, "West_capacity": 100}, ("East", "West"), 180),
    ],
)
def test_by_hand(changes, sites, profit):
    result = drbp.solve(line_study(**changes))
    assert (result.open, result.status) == (sites, "optimal")
    assert (result.profit, result.ceiling) == pytest.approx((profit, profit), rel=2e-5)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (
            {"West_opening_cost": 250, "East_opening_cost": 250},
            "West alone earns 200.00 and costs 250.00",
        ),
        ({"gamma1": 1, "West_opening_cost": 190, "East_opening_cost": 250}, "the worst case takes"),
        ({"budget": 10}, "costs 60.00, and the budget is 10.00"),
        ({"max_stores": 0}, "allows no new store"),
        ({"force_closed": ["West", "East"]}, "forced closed"),
        ({"West_margin": 0, "East_margin": 0}, "earns 0.00"),
    ],
)
def test_opening_nothing_says_why(changes, reason):
    result = drbp.solve(line_study(**changes))
    assert (result.open, result.profit, result.ceiling, result.gap) == ((), 0, 0, 0)
    assert result.status == "optimal"
    assert reason in result.warnings[0]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("volume", "money", "length"), [(1e6, 1e-3, 1 / 3e7), (1e-4, 1e7, 1609.344)]
)
def test_units_and_row_order_change_nothing(seed, volume, money, length):
    study = tiny_study(seed)
    table = study.locations.copy()
    table[["capacity", "demand_low", "demand_high"]] *= volume
    table["opening_cost"] *= money
    table["margin"] *= money / volume
    distances = study.distances.assign(distance=study.distances["distance"] * length)
    other = study.replace(
        locations=table.iloc[::-1],
        demand=study.demand.iloc[::-1, ::-1] * volume,
        distances=distances.sample(frac=1, random_state=seed),
        budget=study.budget and study.budget * money,
        max_distance=study.max_distance and study.max_distance * length,
    )
    first, second = drbp.solve(study), drbp.solve(other)
    assert (second.open, second.status) == (first.open, "optimal")
    assert second.profit == pytest.approx(first.profit * money, rel=2e-5)


def test_a_small_real_difference_is_no_tie_beside_huge_distances():
    rows = [("West", "A", 1e6), ("Rival", "A", 1e6 + 1e-3), ("East", "A", 1e12)]
    rows += [("West", "B", 1e12), ("Rival", "B", 0.3), ("East", "B", 0.1 + 0.2 - 1e-16)]
    distances = pd.DataFrame(rows, columns=["site", "location", "distance"])
    assert drbp.solve(line_study(distances=distances)).open == ("West",)


def test_a_run_repeats_exactly():
    study = paper_setting(9, 0, gamma1=1)
    first, second = drbp.solve(study), drbp.solve(study)
    assert (first.profit, first.ceiling, first.worst_case) == (
        second.profit,
        second.ceiling,
        second.worst_case,
    )
    assert result_from_dict(first.to_dict()) == first


@pytest.mark.parametrize(
    "options", [{}, {"margin_spread": 0.4}, {"capacity": 2.0, "margin_spread": 0.4}]
)
def test_the_search_agrees_with_valuing_every_plan(options):
    study = country(3, places=24, candidates=8, rivals=3, stores=2, **options).replace(
        covariance="shrunk"
    )
    sites = sorted(study.locations.query("role == 'candidate'")["id"])
    plans = [(), *((a,) for a in sites), *((a, b) for a in sites for b in sites if a < b)]
    values = sorted((drbp.evaluate(study, plan).profit for plan in plans), reverse=True)
    result = drbp.solve(study, plans=4)
    assert result.status == "optimal"
    assert [plan.profit for plan in (result, *result.alternatives)] == pytest.approx(
        values[:4], rel=1e-4
    )


def test_a_thousand_places_match_the_closed_form():
    study = country(7)
    result = drbp.solve(study)
    ours = outlook(study, result.open).allocation.query("site in @result.open")["location"]
    sales = study.demand[ours].sum(axis=1)
    cost = study.locations.set_index("id").loc[list(result.open), "opening_cost"].sum()
    assert result.status == "optimal"
    assert result.profit == pytest.approx(5 * (sales.mean() - np.sqrt(0.5) * sales.std()) - cost)


def test_no_time_at_all_still_gives_valid_bounds():
    result = drbp.solve(line_study(), time_limit=0)
    assert result.status == "time_limit"
    assert result.profit <= 180 <= result.ceiling < math.inf


@pytest.mark.parametrize("solver", ["highs", "clarabel", "gurobi"])
def test_any_solver_gives_the_same_answer(solver):
    if not solver_status(solver).usable:
        pytest.skip(f"{solver} does not work here")
    study = paper_setting(9, 0)
    assert drbp.solve(study, solver=solver).profit == pytest.approx(
        drbp.solve(study).profit, rel=2e-5
    )


def test_profit_for_each_number_of_stores():
    found = [(count, result.profit) for count, result in profit_by_stores(line_study())]
    assert found == [(0, 0), (1, pytest.approx(140)), (2, pytest.approx(180))]


def test_a_plan_beyond_the_limits_is_valued_with_a_warning():
    result = drbp.evaluate(line_study(max_stores=1, budget=100), ["West", "East"])
    assert result.profit == pytest.approx(180)
    assert "opens 2 candidates" in result.warnings[0]
    assert "budget is 100.00" in result.warnings[1]


def test_outlook_at_average_demand():
    view = outlook(line_study(West_capacity=70, Rival_capacity=60, B_x=8), ["West"])
    assert (view.profit, view.share, view.unserved) == pytest.approx((80, 70 / 150, 20))
    assert view.stores["utilisation"].tolist() == [1, 1]
    flows = view.allocation[["site", "location", "amount"]].to_numpy().tolist()
    assert flows == [["", "A", 20], ["Rival", "A", 10], ["West", "A", 70], ["Rival", "B", 50]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "no method 'best'"),
        ({"time_limit": -1}, "time limit is -1"),
        ({"plans": 0}, "plans is 0"),
        ({"plans": 2, "method": "sdp"}, "does not apply to sdp"),
        ({"draws": 5}, "does not apply to auto"),
        ({"gamma2": 0.5}, "gamma2 is 0.5"),
        ({"solver": "cplex"}, "no solver 'cplex'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(drbp.InputError, match=message):
        drbp.solve(line_study(), **options)
