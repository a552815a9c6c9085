import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drbp
from drbp.analysis._draws import Sampler
from drbp.study._demand import estimate_demand
from tests.brute_force import Open, all_plans, tiny_study
from tests.by_hand import line_study
from tests.methods.auto.test_against_brute_force import with_slopes
from tests.shared import SHARED, matches, needs_shared


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize("make", [tiny_study, with_slopes])
def test_each_draw_agrees_with_a_lexicographic_program(make, seed):
    study, rng = make(seed), np.random.default_rng(seed)
    plan, columns = list(all_plans(study))[-1], study.demand.columns
    # Whole numbers and zeros make degenerate flows, and the range goes beyond the bounds.
    demands = rng.integers(0, 14, (25, len(columns))) * 10.0
    simulation = drbp.simulate(
        study, plan, scenarios=pd.DataFrame(demands, columns=columns).iloc[:, ::-1]
    )
    market = Open(study, plan)
    assert simulation.profits == pytest.approx(
        [market.profit(row) for row in demands], rel=1e-6, abs=1e-6
    )
    assert (
        simulation.outside == ((demands < market.low) | (demands > market.high)).any(axis=1).sum()
    )


@needs_shared
def test_avocado_on_its_later_weeks():
    folder = SHARED / "studies" / "avocado"
    (entry,) = json.loads((folder / "expected.json").read_text())
    simulation = drbp.simulate(
        drbp.load_study(folder), entry["open"], scenarios=folder / "later-demand.csv"
    )
    assert (len(simulation.profits), simulation.mean) == (
        93,
        matches(entry["later_demand_mean_profit"]),
    )


def test_the_figures_by_hand():
    study = line_study(West_capacity=100, Rival_capacity=50)
    scenarios = pd.DataFrame({"A": [10, 20, *[80] * 36, 130, 130], "B": 50})
    simulation = drbp.simulate(study, ["West"], scenarios=scenarios)
    assert simulation.mean == pytest.approx((-40 - 20 + 36 * 100 + 2 * 140) / 40)
    assert (simulation.loss_chance, simulation.worst_5_percent) == (0.05, -30)
    assert (simulation.unserved, simulation.outside) == (60 / 40, 2)
    assert "2 of 40 scenarios lie outside" in simulation.warnings[0]


def test_the_papers_distributions():
    demand = estimate_demand(line_study(A_demand_low=30, A_demand_high=240))
    deviation = 210 / np.sqrt(12)
    for name, law in {
        "uniform": stats.uniform(30, 210),
        "shifted-uniform": stats.uniform(30, 188),
        "truncated-normal": stats.truncnorm(-105 / deviation, 105 / deviation, 135, deviation),
    }.items():
        assert stats.kstest(Sampler(demand, name).draw(20_000, [0])[:, 0], law.cdf).pvalue > 0.01


def test_correlated_draws_have_the_studys_moments():
    covariance = pd.DataFrame([[400, 150], [150, 100]], index=["A", "B"], columns=["A", "B"])
    sampler = Sampler(estimate_demand(line_study(covariance_matrix=covariance)), "correlated")
    draws = sampler.draw(200_000, [0])
    assert draws.mean(axis=0) == pytest.approx([100, 50], rel=2e-3)
    assert np.cov(draws.T) == pytest.approx(covariance.to_numpy(), rel=0.02)


def test_draws_are_seeded_and_the_default_is_the_history():
    study = tiny_study(3)
    history = drbp.simulate(study, ["s1"]).profits
    first, again, other = (
        drbp.simulate(study, ["s1"], distribution="history", draws=50, seed=seed).profits
        for seed in (1, 1, 2)
    )
    assert len(history) == len(study.demand)
    assert first.tolist() == again.tolist() != other.tolist()
    assert set(first.round(6)) <= set(history.round(6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": pd.DataFrame({"A": [1]})}, "no column for B"),
        ({"scenarios": pd.DataFrame({"A": [1, -1], "B": 1})}, "-1 for 'A' in row 2"),
        ({"scenarios": pd.DataFrame({"A": [1], "B": 1}), "draws": 5}, "Leave out"),
        ({"distribution": "history"}, "no history"),
        ({"distribution": "normal"}, "no distribution 'normal'"),
        ({"draws": 10**9}, "from 1 to 25,000,000"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(drbp.InputError, match=message):
        drbp.simulate(line_study(), ["West"], **options)


def test_plans_are_compared_on_the_same_draws():
    plans = {"West": ["West"], "East": ["East"], "Both": ["West", "East"]}
    west, east, both = drbp.compare(line_study(gamma1=1), plans, draws=500).rows
    assert both["mean"] == pytest.approx(west["mean"] + east["mean"])
    assert (west["name"], west["profit"], west["profit_at_average"]) == (
        "West",
        pytest.approx(100),
        140,
    )
    assert west["percentiles"][50] == pytest.approx(
        np.median(drbp.simulate(line_study(), ["West"], draws=500).profits)
    )
