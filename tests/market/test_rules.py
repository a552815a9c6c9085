import dataclasses

import pytest

import drbp
from drbp.market import build_market
from drbp.market._rules import Limit
from tests.huff_by_hand import huff_study

RIVAL = {"id": "Rival", "x": -2, "role": "competitor"}
OLD = {"id": "Old", "x": 4, "role": "existing", "opening_cost": 50, "closing_cost": 5}


def test_an_investment_is_charged_as_a_level_payment():
    sites = [{"id": "Ours", "x": 1, "investment": 1000}, RIVAL]
    study = huff_study(sites, years=2, periods_per_year=1, discount_rate=0.1)
    assert build_market(study).cost_of((0,)) == pytest.approx(10 + 576.190476)
    assert build_market(study.replace(discount_rate=0)).cost_of((0,)) == pytest.approx(510)
    with pytest.raises(drbp.InputError, match="years is blank"):
        drbp.solve(study.replace(years=None))


def test_evaluating_closes_what_the_list_leaves_out_and_says_so():
    result = drbp.evaluate(huff_study([{"id": "Ours", "x": 1}, RIVAL, OLD]), ["Ours"])
    assert (result.closed, result.profit) == (("Old",), pytest.approx(160 - 10 - 5))
    assert any("leaves out the existing Old" in warning for warning in result.warnings)


def test_limits_that_no_plan_can_keep_are_explained():
    study = huff_study([{"id": "Ours", "x": 1}, RIVAL, OLD], force_open=["Ours"])
    assert drbp.solve(study.replace(min_spacing=3.5)).closed == ("Old",)
    assert drbp.solve(study.replace(min_spacing=3, max_closures=0)).open == ("Old", "Ours")
    with pytest.raises(drbp.InputError, match="less than min_spacing"):
        drbp.solve(study.replace(min_spacing=3.5, max_closures=0))
    two = huff_study([OLD, OLD | {"id": "Older"}, RIVAL], max_closures=1, budget=20)
    with pytest.raises(drbp.InputError, match=r"No plan keeps.*the budget is 20"):
        drbp.solve(two)


def test_spacing_on_the_globe_is_in_kilometres():
    flat = huff_study([{"id": "A", "x": 0.1}, {"id": "B", "x": 1.1}, RIVAL])
    table = flat.locations
    study = flat.replace(locations=table.assign(lon=table["x"], lat=0.0).drop(columns=["x", "y"]))
    assert build_market(study.replace(min_spacing=111.1)).allows((0, 1))
    assert not build_market(study.replace(min_spacing=111.3)).allows((0, 1))


def test_a_limit_from_below_allows_exactly_its_number():
    rules = build_market(huff_study([{"id": "A", "x": 1}, {"id": "B", "x": 3}, RIVAL])).rules
    least = Limit("min_stores", -1.0 * rules.counted, -2, "Too few.")
    rules = dataclasses.replace(rules, others=(least,))
    assert rules.first_plan == (0, 1) and rules.breaches((0,)) == ["Too few."]
