"""The default method against slow, independent answers on seeded tiny markets."""

import itertools
from contextlib import nullcontext
from functools import cache

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import drbp
from benchmarks.soundness.families.nearest import as_if_large
from drbp.market._market import build_market
from drbp.market.customers.nearest._response import Customers
from drbp.methods.auto.nearest._catchment import trial_catchments
from drbp.methods.auto.nearest._objective import NearestObjective
from tests.brute_force import Open, all_plans, assert_in_ambiguity_set, tiny_study

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
SEEDS = range(14)
NOISE = 5e-3


@cache
def solved_by_brute_force(seed):
    study = tiny_study(seed)
    return study, {plan: Open(study, plan).worst_case() for plan in all_plans(study)}


def stop_after(polls):
    counter = itertools.count()
    return lambda: next(counter) >= polls


def check_bounds(study, truth, result):
    assert result.profit <= truth[result.open] + NOISE
    assert result.ceiling >= max(truth.values()) - NOISE
    worst = result.worst_case
    assert_in_ambiguity_set(study, worst)
    profits = [Open(study, result.open).profit(np.array(demand)) for demand in worst.demands]
    assert worst.profit == pytest.approx(np.dot(worst.probabilities, profits), abs=1e-5)


@pytest.fixture(params=[nullcontext, as_if_large])
def code_paths(request):
    with request.param():
        yield


@pytest.mark.parametrize("seed", SEEDS)
def test_optimum_runners_up_and_every_stopping_point(seed, code_paths):
    study, truth = solved_by_brute_force(seed)
    result = drbp.solve(study, plans=3)
    assert result.status == "optimal"
    check_bounds(study, truth, result)
    ranked = [result, *result.alternatives]
    assert len({plan.open for plan in ranked}) == min(3, len(truth))
    best = sorted(truth.values(), reverse=True)[:3]
    assert [plan.profit for plan in ranked] == pytest.approx(best, abs=NOISE, rel=2e-5)
    for step in result.trace:
        assert step.profit <= truth[step.open] + NOISE
        assert step.ceiling >= best[0] - NOISE

    for polls in (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89):
        stopped = drbp.solve(study, stop=stop_after(polls))
        check_bounds(study, truth, stopped)
        assert stopped.status == ("optimal" if stopped.gap <= 1e-4 else "stopped")

    market = build_market(study)
    objective = NearestObjective(market=market, customers=Customers(market))
    for plan, value in truth.items():
        evaluated = drbp.evaluate(study, plan)
        assert (evaluated.profit, evaluated.ceiling) == pytest.approx(
            (value,) * 2, abs=NOISE, rel=2e-5
        )
        sites = market.plan_of(plan)
        floor = max(found.floor for found in trial_catchments(objective, objective.response(sites)))
        assert floor - market.cost_of(sites) <= value + NOISE


def test_the_seeds_cover_the_hard_cases():
    studies = [tiny_study(seed) for seed in SEEDS]
    ours = [s.locations[s.locations["role"].isin(["candidate", "required"])] for s in studies]
    assert any(len(s.demand) <= s.demand.shape[1] for s in studies), "a singular covariance"
    assert any(table["margin"].nunique() > 1 for table in ours)
    assert any((table["role"] == "required").any() for table in ours)
    assert any((s.distances["distance"] == 0).any() for s in studies)
    assert any(s.distances.duplicated(["location", "distance"]).any() for s in studies)
    assert any(s.budget for s in studies) and any(s.max_distance for s in studies)
    assert {s.ties for s in studies} == {"pessimistic", "optimistic"}


@pytest.mark.parametrize("seed", [1, 4, 6])
def test_fewest_stores_for_a_share(seed):
    study = tiny_study(seed).replace(max_stores=3)
    fixed = int((study.locations["role"] == "required").sum())
    for target in (0.3, 0.6):
        slack = {plan: Open(study, plan).worst_case(target) for plan in all_plans(study)}
        enough = [len(plan) - fixed for plan, value in slack.items() if value >= 0]
        found = drbp.fewest_stores(study.replace(max_stores=0), target)
        assert found.proven
        assert found.reached == bool(enough)
        if enough:
            assert found.stores == min(enough)
        assert Open(study, found.open).worst_case(found.share) == pytest.approx(0, abs=NOISE)


def with_slopes(seed):
    study, rng = tiny_study(seed), np.random.default_rng(seed)
    sites, places = sorted(set(study.distances["site"])), list(study.demand.columns)
    table = pd.DataFrame(
        itertools.product(sites, places, places), columns=["site", "location", "driver"]
    )
    distance, margin = (
        table.assign(slope=rng.uniform(least, most, len(table))).sample(frac=0.7, random_state=seed)
        for least, most in ((0, 0.004), (-0.008, 0.008))
    )
    return study.replace(
        distance_slopes=None if seed % 3 == 1 else distance,
        margin_slopes=None if seed % 3 == 2 else margin,
    )


def worst_reweighting(stores, rng, count, also):
    """The worst mean profit on random points of the box and on the points `also`."""
    study, mean, factor = stores.study, stores.tables.mean, stores.tables.factor
    change = rng.normal(0, 1.5, (count, factor.shape[1])) @ factor.T
    stretch = np.maximum(change / (stores.high - mean), change / (stores.low - mean)).max(axis=1)
    points = np.vstack([mean, mean + change / np.maximum(stretch, 1)[:, None], also])
    shifts, weights = (points - mean) @ np.linalg.pinv(factor).T, cp.Variable(len(points))
    constraints = [
        weights >= 0,
        cp.sum(weights) == 1,
        cp.norm(weights @ shifts) <= np.sqrt(study.gamma1),
        shifts.T @ cp.diag(weights) @ shifts << study.gamma2 * np.eye(factor.shape[1]),
    ]
    profits = np.array([stores.profit(point) for point in points])
    return cp.Problem(cp.Minimize(weights @ profits), constraints).solve(solver="CLARABEL")


@pytest.mark.parametrize("seed", range(6))
def test_with_slopes_no_distribution_goes_below_the_floor(seed):
    """Reweighting many points of the box bounds each plan from above, and closely."""
    study, rng = with_slopes(seed), np.random.default_rng(seed)
    result = drbp.solve(study)
    for plan in {result.open, list(all_plans(study))[-1]}:
        evaluated, market = drbp.evaluate(study, plan), Open(study, plan)
        worst = evaluated.worst_case
        assert_in_ambiguity_set(study, worst)
        profits = [market.profit(np.array(demand)) for demand in worst.demands]
        assert evaluated.ceiling == pytest.approx(np.dot(worst.probabilities, profits), abs=1e-3)
        assert evaluated.profit <= worst_reweighting(market, rng, 80, worst.demands) + NOISE
        assert evaluated.profit <= result.ceiling + NOISE
