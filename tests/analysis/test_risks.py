"""The steps down to the guarantee, and the other analyses under a reply and under Huff shares."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest

import drbp
from drbp.analysis import Risks, assess_risks, default_baselines, outlook
from tests.analysis.chain import chain_study
from tests.by_hand import line_study

SITES = ["East", "Far", "Old", "West"]


def holds(bounds, value):
    return bounds.low - 1e-3 <= value <= bounds.high + 1e-3


def ends(bounds):
    return pytest.approx((bounds.low + bounds.high) / 2, abs=0.05 - (bounds.high - bounds.low))


def test_demand_alone_by_hand():
    study = line_study(gamma1=0.25)
    average, demand = (risks := assess_risks(study, drbp.solve(study))).steps
    assert (average.level.low, math.hypot(20, 10)) == (180, ends(demand.cost))
    assert [text.split(":")[0] for text in risks.uncovered] == [
        "An error common to all places",
        "Customers' choice",
        "The rival's reply",
        "Margins and costs",
    ]
    assert risks.reply is risks.today is None


def test_an_estimate_has_no_steps_and_a_decision_rule_proves_only_a_floor():
    study = line_study(gamma1=0.25)
    risks = assess_risks(study, drbp.solve(study, method="ts-bp"))
    assert len(risks.steps) == 1 and "no guarantee" in risks.uncovered[0]
    result = drbp.solve(study, method="sdp")
    cost = assess_risks(study, result).steps[1].cost
    assert (cost.low, cost.high) == (0, pytest.approx(180 - result.profit))


@pytest.mark.parametrize("time_limit", [None, 0])
def test_the_reply_against_enumeration(time_limit):
    # West alone serves Old's towns more cheaply, and East costs more than it earns. But either
    # site, left free, is where the rival would open. Demand is linear, so averages are exact.
    study = chain_study(rival_openings=1, East_opening_cost=150)
    plans = [plan for size in range(5) for plan in itertools.combinations(SITES, size)]
    calm = {plan: outlook(study, plan).profit for plan in plans}
    worst = {
        plan: min(
            [calm[plan]]
            + [outlook(study, plan, [site]).profit for site in {*SITES} - {"Old", *plan}]
        )
        for plan in plans
    }
    study = study.replace(max_stores=2)
    allowed = [plan for plan in plans if len({*plan} - {"Old"}) <= 2]
    result, unguarded = drbp.solve(study), max(allowed, key=calm.get)
    risks = assess_risks(study, result, time_limit=time_limit)
    assert risks == Risks.from_dict(json.loads(json.dumps(risks.to_dict(), allow_nan=False)))
    assert [step.key for step in risks.steps] == ["average", "demand", "reply"]
    assert risks.steps[-1].level.low == result.profit
    assert holds(risks.steps[-1].cost, calm[result.open] - worst[result.open])
    assert holds(risks.reply.guarding, calm[unguarded] - calm[result.open])
    assert holds(risks.today, worst["Old",])
    assert holds(risks.reply.ignoring, worst[result.open] - worst[risks.reply.unguarded_open])


def test_what_guarding_saves_and_costs_by_hand():
    # West is not worth its cost beside Old, but in the rival's hands it takes B: 120 of margin.
    study = chain_study(rival_openings=1, max_closures=0)
    result = drbp.solve(study)
    stakes = assess_risks(study, result).reply
    assert (result.open, stakes.unguarded_open) == (tuple(SITES), ("East", "Far", "Old"))
    assert (ends(stakes.ignoring), ends(stakes.guarding)) == (120 - 20, 20)


def huff_study(**changes):
    return line_study(**{"customers": "huff", "min_distance": 0.5, "max_stores": 1, **changes})


def west_sales(decay):
    return np.array([100 / (1 + (1 / 4) ** decay), 50 / (1 + (9 / 4) ** decay)])


def test_a_range_of_decay_is_its_own_step():
    study = huff_study(decay=(1, 3), gamma1=0.25)
    steps = assess_risks(study, drbp.evaluate(study, ["West"])).steps

    def worth(decay):
        sales = west_sales(decay)
        return 2 * (sales.sum() - 0.5 * np.linalg.norm(0.2 * sales)) - 60

    levels = [2 * west_sales(2).sum() - 60, worth(2), min(map(worth, np.linspace(1, 3, 201)))]
    assert [step.key for step in steps] == ["average", "demand", "choice"]
    assert levels == [ends(step.level) for step in steps]


def test_sweeps_of_the_decay_and_of_the_reply():
    rows = drbp.sweep(huff_study(decay=(1, 3)), decay=[1, 3]).rows
    expected = [2 * west_sales(decay).sum() - 60 for decay in (1, 3)]
    assert [row["profit"] for row in rows] == pytest.approx(expected, rel=1e-4)
    rows = drbp.sweep(chain_study(max_closures=0, max_stores=0), rival_openings=[0, 1]).rows
    assert [(round(row["profit"]), row["rival_reply"]) for row in rows] == [
        (220, []),
        (100, ["West"]),
    ]
    for values, message in (({"decay": 2}, "plays no part"), ({"ties": 1}, "cannot be swept")):
        with pytest.raises(drbp.InputError, match=message):
            drbp.sweep(line_study(), **values)


def test_simulations_come_before_the_reply_unless_asked():
    study = chain_study(rival_openings=1)
    periods = pd.DataFrame([[100, 60, 0, 0, 0, 0], [50, 10, 0, 0, 0, 0]], columns=list("ABCDEF"))
    before, after = (
        drbp.simulate(study, ["Old"], scenarios=periods, reply=reply) for reply in ([], ["West"])
    )
    assert (before.profits.tolist(), after.profits.tolist()) == ([220, 20], [100, 0])
    (row,) = drbp.compare(study, {"Today": ["Old"]}, scenarios=periods, after_reply=True).rows
    assert (row["rival_reply"], row["mean"], row["closed"]) == (["West"], 50, [])
    assert "existing Old" in drbp.simulate(study, ["West"], scenarios=periods).warnings[0]
    with pytest.raises(drbp.InputError, match="leaves free for the rival"):
        drbp.simulate(study, ["West"], reply=["West"])


def test_plans_are_compared_under_the_other_customer_model():
    study = line_study(min_distance=0.5)
    (row,) = drbp.compare(study, {"West": ["West"]}, customers="huff", draws=100).rows
    assert row["profit_at_average"] == pytest.approx(2 * west_sales(2).sum() - 60)
    assert row["profit"] == pytest.approx(row["profit_at_average"], rel=1e-4)


def test_the_experiment_under_huff_leaves_out_what_refuses_it():
    study = huff_study(decay=(1, 3))
    report = drbp.out_of_sample(study, gammas=[(0, 1)], sizes=[20], repeats=1, test_sets=1)
    assert default_baselines(study) == ("average",) and not report.warnings
    assert [row["mean"] for row in report.rows] == pytest.approx(
        [2 * west_sales(2).sum() - 60] * 2, rel=0.02
    )
    assert "worst decay" in report.notes[0]


def test_gamma_is_chosen_on_demand_alone():
    history = pd.DataFrame(np.random.default_rng(0).normal(100, 15, (24, 2)), columns=["A", "B"])
    known, ranged = (
        drbp.choose_gamma(huff_study(demand=history, decay=decay), confidence=0.5, horizon=12)
        for decay in (2, (1, 3))
    )
    assert [row["promised"] for row in ranged.rows] == [row["promised"] for row in known.rows]
    assert ranged.rows[0]["profit"] < known.rows[0]["profit"]
