"""Before and after, money, the opening order and the case for a site, by hand."""

import math

import numpy as np
import pandas as pd
import pytest

import drbp
from drbp.analysis import (
    before_after,
    best_sites_left_out,
    business_case,
    explain_site,
    forcing_cost,
    gamma_meaning,
    outlook,
)
from drbp.analysis._transfers import transfers
from tests.analysis.chain import chain_study
from tests.by_hand import line_study


def rows(table, *columns):
    return {key: tuple(rest) for key, *rest in table[["id", *columns]].itertuples(index=False)}


def test_each_new_stores_sales_are_split_by_origin():
    change = before_after(chain_study(), ["Old", "West", "East", "Far"])
    assert rows(change.new_stores, "sales", "from_rivals", "from_own", "new_demand") == {
        "East": (70, 70, 0, 0),
        "Far": (20, 0, 0, 20),
        "West": (60, 0, 60, 0),
    }
    assert change.from_brands.values.tolist() == [["East", "Big", 40], ["East", "Small", 30]]
    assert rows(change.old_stores, "fate", "before", "after", "to_new_stores") == {
        "Old": ("kept", 160, 100, 60)
    }
    assert (change.profit_before, change.gain) == (2 * 160 - 100, 2 * 90 - 20 - 50 - 30)
    assert (change.share_before, change.share_after) == (160 / 300, 250 / 300)


def test_a_move_inherits_the_closed_stores_customers():
    change = before_after(chain_study(Old_closing_cost=15), ["West"])
    assert rows(change.new_stores, "from_own") == {"West": (160,)}
    assert rows(change.old_stores, "fate", "after", "change") == {"Old": ("closed", 0, -1)}
    assert change.gain == 100 - 20 - 15


def test_a_full_store_that_refills_loses_nothing():
    # Old holds 100 of the 160 who would come. Once West takes B, Old is still full, with all of A.
    change = before_after(chain_study(Old_capacity=100), ["Old", "West"])
    assert rows(change.new_stores, "from_rivals", "from_own") == {"West": (60, 0)}
    assert rows(change.old_stores, "change", "to_new_stores") == {"Old": (0, 0)}


def test_huff_shares_by_hand():
    # Weights at A, by 1 / distance: West 1, the rival 1/4, East 1/9, and 1/4 outside.
    study = line_study(
        customers="huff", decay=1, min_distance=0.5, East_role="existing", B_demand_mean=0
    )
    study = study.replace(locations=study.locations.assign(outside_weight=0.25))
    change, total = before_after(study, ["West", "East"]), 1 + 1 / 4 + 1 / 9 + 1 / 4
    (found,) = rows(change.new_stores, "sales", "from_rivals", "from_own", "new_demand").values()
    assert found == pytest.approx(100 / total * np.array([1, 9 / 22, 4 / 22, 9 / 22]))
    places = outlook(study, ["West", "East"]).places.set_index("id")
    assert places.loc["A", ["share", "rival_share"]].tolist() == pytest.approx(
        [10 / 9 / total, 1 / 4 / total]
    )


@pytest.mark.parametrize("seed", range(20))
def test_what_is_taken_adds_up_to_each_stores_net_change(seed):
    before, after = np.random.default_rng(seed).dirichlet(np.full(6, 0.3), (2, 9)).swapaxes(1, 2)
    taken = transfers(before, after, np.ones(6, dtype=bool))
    net = (after - before).sum(axis=1)
    assert (taken >= 0).all()
    assert taken.sum(axis=1) == pytest.approx(np.maximum(net, 0), abs=1e-8)
    assert taken.sum(axis=0) == pytest.approx(np.maximum(-net, 0), abs=1e-8)


def test_shared_trade_lists_trade_areas_and_not_every_pair():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.random((700, 2)) * 100, columns=["x", "y"])
    table["id"], table["role"] = table.index, ["candidate"] * 20 + ["competitor"] * 80 + [""] * 600
    table = table.assign(margin=1, opening_cost=0, demand_sd=1)
    table.loc[100:, "demand_mean"] = 10.0
    view = outlook(drbp.Study(locations=table, customers="huff"), map(str, range(20)))
    assert view.is_shared and len(view.allocation) < 6 * 600
    assert view.allocation["location"].nunique() == 600
    assert view.places["share"].mean() == pytest.approx(view.share)


def test_payback_and_net_present_value_against_discounted_cash():
    study = chain_study(East_investment=9000, years=5, periods_per_year=52, discount_rate=0.1)
    case = business_case(study, ["Old", "East", "Far"])
    worth = sum(1.1 ** (-week / 52) for week in range(1, 261))
    assert (case.investment, case.cash) == (9000, pytest.approx(90 + 10))
    assert (case.payback, case.npv) == pytest.approx((9000 / 5200, 100 * worth - 9000))
    east, far = case.moves.to_dict("records")
    assert (east["id"], east["payback"]) == ("East", pytest.approx(9000 / 90 / 52))
    assert (east["npv"], far["npv"]) == pytest.approx((90 * worth - 9000, 10 * worth))
    assert math.isnan(far["payback"])
    losing = chain_study(West_investment=10, years=1, periods_per_year=1)
    assert business_case(losing, ["Old", "West"]).payback == math.inf


def test_the_order_closes_a_store_only_once_its_successor_is_open():
    moves = business_case(chain_study(), ["West", "East", "Far"]).moves
    assert moves[["id", "action", "step_gain"]].values.tolist() == [
        ["East", "open", 90],
        ["Far", "open", 10],
        ["West", "open", -20],
        ["Old", "close", 100],
    ]
    assert moves["running_gain"].iloc[-1] == 180
    assert moves["adds"].tolist() == [90, 10, 300, 100]


@pytest.mark.parametrize(
    ("changes", "action"),
    [({"Old_plot": "one", "West_plot": "one"}, "replace"), ({"min_spacing": 3}, "open")],
)
def test_a_store_in_the_way_closes_with_the_opening(changes, action):
    study = chain_study(**changes)
    (move,) = business_case(study, ["West"]).moves.to_dict("records")
    assert (move["action"], move["closes"], move["adds"]) == (action, "Old", 80)
    case = explain_site(study, ["Old"], "West")
    assert (case.replaces, case.sales, case.from_own, case.adds) == (("Old",), 160, 160, 80)


def test_the_case_for_a_site_left_out():
    study = chain_study(max_stores=1)
    case = explain_site(study, ["Old", "Far"], "East")
    assert (case.is_open, case.sales, case.adds) == (False, 70, 90)
    assert case.sources.values.tolist() == [["Big", "rival", 40], ["Small", "rival", 30]]
    assert case.places["id"].tolist() == ["D", "E"]
    assert "opens 2 candidates" in case.obstacles[0]
    assert [site.site for site in best_sites_left_out(study, ["Old"], 2)] == ["East", "Far"]
    with pytest.raises(drbp.InputError, match="'Big' is not one of your sites"):
        explain_site(study, ["Old"], "Big")


def test_with_full_stores_in_a_large_market_only_promising_sites_are_tried(monkeypatch):
    study = chain_study(Old_capacity=100)
    tried = best_sites_left_out(study, ["Old"], 2)
    monkeypatch.setattr("drbp.analysis._why._MOST_PAIRS_TRIED", 0)
    screened = best_sites_left_out(study, ["Old"], 2)
    for cases in (tried, screened):
        assert [(case.site, case.adds) for case in cases] == [("West", 100), ("East", 90)]


def test_the_cost_of_forcing_a_site_either_way():
    study = chain_study()
    result = drbp.solve(study)
    assert result.open == ("East", "Far", "West")
    for site, cost, plan in (("East", 90, ("Far", "West")), ("Old", 80, ("East", "Far", "Old"))):
        forcing = forcing_cost(study, result, site)
        assert (forcing.cost.low, forcing.cost.high) == pytest.approx((cost, cost), abs=0.05)
        assert forcing.open == plan and forcing == type(forcing).from_dict(forcing.to_dict())
    tight = study.replace(max_closures=0)
    refused = forcing_cost(tight, drbp.solve(tight), "Old")
    assert refused.cost is None and "max_closures is 0" in refused.problems[0]


@pytest.mark.parametrize(
    ("changes", "fall"),
    [
        ({}, 0.5 * math.hypot(20, 10)),
        ({"correlation": 1}, 0.5 * 30),
        ({"A_demand_low": 97}, 3 + 10 * math.sqrt(0.25 - 0.15**2)),
    ],
)
def test_what_the_gammas_mean(changes, fall):
    meaning = gamma_meaning(line_study(gamma1=0.25, **changes), ["West", "East"])
    assert meaning.shortfall == pytest.approx(fall / 150, rel=1e-5)
    assert gamma_meaning(line_study(), []) is None
