"""The paper's methods on markets: published values, brute force, and every option of a study."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import drbp
from benchmarks import paper_tables
from benchmarks.settings import SETTINGS, paper_setting
from drbp._clock import Clock
from drbp._errors import InputError
from drbp.bilevel import METHODS
from drbp.market._market import build_market
from drbp.methods.paper._run import decision_rule_floor, run_paper_method
from tests.brute_force import Open, all_plans, assert_in_ambiguity_set, tiny_study
from tests.shared import expected_entries, matches

GUARANTEES = ("sdp", "ia-cop", "cop", "milp-cut")


def run(study, method, open_sites=None, clock=None, **options):
    market = build_market(study)
    plan = None if open_sites is None else market.plan_of(open_sites)
    return run_paper_method(market, method, plan=plan, clock=clock or Clock(), **options)


def floor_of(study, open_sites, clock=None, **options):
    market = build_market(study)
    return decision_rule_floor(market, market.plan_of(open_sites), clock or Clock(), **options)


def at_most(low, high):
    return low <= high + 1e-4 * abs(high) + 1e-3


def with_columns(study, ids, **columns):
    table = study.locations.set_index("id")
    for name, value in columns.items():
        table.loc[ids, name] = value
    return study.replace(locations=table)


def with_slopes(study, seed):
    random, places = np.random.default_rng(seed), list(study.demand.columns)
    sites = study.distances["site"].unique()
    rows = pd.DataFrame(
        itertools.product(sites, places, places), columns=["site", "location", "driver"]
    )
    return study.replace(
        distance_slopes=rows.assign(slope=random.uniform(0, 0.005, len(rows))),
        margin_slopes=rows.assign(slope=random.uniform(-0.005, 0.01, len(rows))),
    )


@pytest.fixture(scope="module")
def cities():
    return drbp.load_study("eight-cities").replace(gamma1=0, gamma2=1)


@pytest.fixture(scope="module")
def small():
    """Three places with a history, two candidates and a rival."""
    study = paper_setting(2, 5, gamma1=0.5, gamma2=2)
    study = study.replace(demand=study.demand[["D1", "D2", "D3"]])
    return with_columns(study, ["S1", "S2"], opening_cost=[100, 120], capacity=250)


@pytest.mark.parametrize(("folder", "entry"), expected_entries(*METHODS))
def test_reference_answers(folder, entry):
    gammas = {name: entry[name] for name in ("gamma1", "gamma2")}
    result = drbp.solve(drbp.load_study(folder), method=entry["method"], **gammas)
    assert result.profit == matches(entry["profit"])
    assert (result.status, sorted(result.open)) == ("optimal", sorted(entry["open"]))


@pytest.mark.parametrize(
    ("method", "gamma1", "gamma2", "profit", "stores"),
    [
        ("sdp", 0, 1, 808.97, ("3", "4")),
        ("sdp", 0, 2, 808.97, ("3", "4")),
        ("sdp", 1, 1, 344.07, ("2",)),
        ("sdp", 1, 2, 344.07, ("2",)),
        ("sdp", 1.5, 1, 344.07, ("2",)),
        ("sdp", 1.5, 2, 260.85, ("2",)),
        ("ts-bp", 0, 1, 808.97, ("3", "4")),
    ],
)
def test_published_table(cities, method, gamma1, gamma2, profit, stores):
    result = drbp.solve(cities, method=method, gamma1=gamma1, gamma2=gamma2)
    assert (result.profit, result.open) == (matches(profit), stores)


@pytest.mark.parametrize("seed", range(8))
def test_ordering_of_methods(seed):
    study = tiny_study(seed).replace(ties="pessimistic")
    history = study.demand
    study = with_columns(
        study, history.columns, demand_low=history.min() * 0.8, demand_high=history.max() * 1.1
    )
    results = {method: run(study, method) for method in (*GUARANTEES, "discrete")}
    assert {result.status for result in results.values()} == {"optimal"}
    profit = {method: result.profit for method, result in results.items()}
    truth = {plan: Open(study, plan).worst_case() for plan in all_plans(study)}
    chain = [*(profit[m] for m in ("milp-cut", "sdp", "cop")), max(truth.values())]
    assert all(map(at_most, chain, [*chain[1:], profit["discrete"]]))
    assert at_most(profit["ia-cop"], profit["cop"])
    for method in GUARANTEES:
        assert profit[method] <= truth[results[method].open] + 1e-5


@pytest.mark.parametrize("seed", range(8, 14))
def test_pruning_changes_no_value_and_floors_hold_with_slopes(seed):
    study = with_slopes(tiny_study(seed).replace(ties="pessimistic"), seed)
    method = ("sdp", "ia-cop", "milp-cut")[seed % 3]
    each = {plan: run(study, method, plan).profit for plan in all_plans(study)}
    assert run(study, method).profit == pytest.approx(max(each.values()), rel=1e-4, abs=1e-3)
    plan = max(each, key=lambda plan: (len(plan), each[plan]))
    floor, worst = floor_of(study, plan), run(study, "discrete", plan, draws=30).worst_case
    assert_in_ambiguity_set(study, worst)
    priced = [Open(study, plan).profit(np.array(demand)) for demand in worst.demands]
    assert worst.profit == pytest.approx(np.dot(worst.probabilities, priced), abs=1e-3)
    assert at_most(each[plan], floor)
    assert floor <= worst.profit + 1e-5


def test_plain_algorithm_visits_every_plan_and_pruning_does_not(cities):
    plain, pruned = run(cities, "sdp", plain=True), run(cities, "sdp")
    assert plain.iterations == 2**4 + 1
    assert pruned.iterations <= 5
    assert (pruned.open, pruned.profit) == (plain.open, matches(plain.profit))


@pytest.mark.parametrize("method", ["sdp", "discrete"])
def test_many_candidates_go_through_the_milp_master(method):
    study = paper_setting(9, 3, gamma1=0.5)
    study = study.replace(demand=study.demand[["D1", "D2", "D3"]], max_stores=2, budget=250)
    ours = [f"S{index}" for index in range(1, 9)]
    costs = np.arange(90, 170, 10)
    study = with_columns(study, ours, role="candidate", margin=5, opening_cost=costs, capacity=200)
    best = max(run(study, method, plan).profit for plan in all_plans(study))
    result = run(study, method)
    assert best > 0
    assert (result.status, result.profit) == ("optimal", matches(best))
    assert result.iterations < len(list(all_plans(study)))


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(small, method):
    table = small.locations.copy()
    table[["capacity", "demand_low", "demand_high"]] *= 1e6
    table[["x", "y"]] *= 1e-4
    table["margin"] *= 1e-9
    table["opening_cost"] *= 1e-3
    first, second = (
        run(small, method),
        run(small.replace(locations=table, demand=small.demand * 1e6), method),
    )
    assert first.profit > 0
    assert (second.open, second.profit * 1e3) == (first.open, pytest.approx(first.profit, rel=1e-5))


def test_forced_choices_and_limits(cities):
    free = run(cities, "sdp")
    assert len(run(cities.replace(max_stores=1), "sdp").open) == 1
    assert run(cities.replace(budget=300), "sdp").open == ()
    assert "3" not in run(cities.replace(force_closed="3"), "sdp").open
    forced = run(cities.replace(force_open="1", max_stores=2), "sdp")
    assert "1" in forced.open
    assert len(forced.open) <= 2
    assert forced.profit == matches(run(cities, "sdp", forced.open).profit)
    required = with_columns(cities, ["3"], role="required").replace(max_stores=1)
    assert run(required, "sdp").open == free.open


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("constant", [["D1"], ["D1", "D2", "D3"]])
def test_constant_demand_and_no_rival(small, method, constant):
    study = with_columns(small, ["S3", "S4", "S5"], role="")
    study = with_columns(study, ["S1", "S2"], capacity=np.nan)
    study = with_columns(study, constant, demand_low=np.nan, demand_high=np.nan)
    demand = study.demand.assign(**dict.fromkeys(constant, 80.0))
    study = study.replace(demand=demand, gamma1=0)
    result, alone = run(study, method), run(study, method, ["S1"])
    assert (alone.status, alone.profit) == ("optimal", matches(result.profit))
    assert (result.open, result.profit) == (("S1",), matches(5 * demand.mean().sum() - 100))


@pytest.mark.parametrize("method", METHODS)
def test_no_demand_at_all(small, method):
    study = with_columns(small, small.demand.columns, demand_low=0, demand_high=0)
    result = run(study.replace(demand=small.demand * 0), method)
    assert (result.status, result.open, result.profit, result.gap) == ("optimal", (), 0, 0)


def test_bounds_that_pin_a_varying_demand(small):
    mean = small.demand["D1"].mean()
    study = with_columns(small, ["D1"], demand_low=mean, demand_high=mean)
    assert at_most(run(study, "sdp").profit, drbp.solve(study).ceiling)
    assert run(study, "sdp").profit > run(small, "sdp").profit
    with pytest.raises(InputError, match="hold some demand constant"):
        run(study, "ts-bp")


def test_optimistic_ties_are_refused_or_honoured(small):
    tied = with_columns(small, ["S1", "S3"], x=0.5, y=0.5)
    tied = with_columns(tied, ["S4", "S5"], x=9.0)
    hopeful = tied.replace(ties="optimistic")
    for method in (*GUARANTEES, "ts-bp"):
        with pytest.raises(InputError, match="Use auto or discrete"):
            drbp.solve(hopeful, method=method)
    assert run(tied, "discrete", ["S1"]).profit == matches(-100)
    assert run(hopeful, "discrete", ["S1"]).profit > 1000


def test_discrete_says_what_it_did_to_the_history(small, cities):
    narrow = run(
        with_columns(small, ["D1"], demand_high=small.demand["D1"].max() - 1e-3), "discrete"
    )
    assert "1 of the history's 10 periods lie outside" in narrow.warnings[0]
    shrunk = run(paper_setting(2, 0).replace(covariance="shrunk"), "discrete")
    assert "covariance shrunk" in shrunk.warnings[0]
    with pytest.raises(InputError, match="this study has none"):
        run(cities.replace(demand=None), "discrete")


def test_draws_are_seeded_and_only_lower_the_profit(small):
    drawn = [run(small, "discrete", draws=40, seed=seed).profit for seed in (1, 1, 2)]
    assert drawn[0] == drawn[1] != drawn[2]
    assert max(drawn) < run(small, "discrete").profit


def test_ts_bp_refuses_moments_that_the_bounds_rule_out(small):
    with pytest.raises(InputError, match="no distribution within the bounds"):
        run(small.replace(support_low=0.99, support_high=1.01), "ts-bp")


@pytest.mark.parametrize("method", METHODS)
def test_bounds_hold_wherever_the_search_is_stopped(small, method):
    best, statuses = run(small, method), set()
    for polls in (0, 1, 3, 8, 20, 40, 70):
        calls, seen = itertools.count(), []
        clock = Clock(stop=lambda calls=calls, polls=polls: next(calls) >= polls)
        result = run(small, method, clock=clock, on_progress=seen.append)
        statuses.add(result.status)
        assert tuple(seen) == result.trace
        assert math.isfinite(result.profit + result.ceiling)
        assert at_most(result.profit, best.profit)
        assert all(step.ceiling >= best.profit - 1e-6 for step in seen)
    assert "stopped" in statuses
    assert run(small, method, clock=Clock(0)).status == "time_limit"


def test_large_models_are_refused_with_their_size():
    with pytest.raises(InputError, match=r"15 places .* at most 10\. Use auto or sdp"):
        run(paper_setting(9, 0), "cop")
    region = drbp.load_study("north-carolina")
    for method in GUARANTEES:
        with pytest.raises(InputError, match=r"This model has \d+ places.*Use auto instead"):
            run(region, method)
    assert floor_of(region, []) is None


def test_floor_gives_way_to_the_clock_and_to_a_better_floor(cities):
    assert floor_of(cities, ["3", "4"], above=800) >= 808.96
    assert floor_of(cities, ["3", "4"], above=1600) is None
    assert floor_of(cities, ["3", "4"], Clock(0)) is None


def test_settings_have_the_papers_sizes():
    for number, (size, sites, rivals, cost) in SETTINGS.items():
        market = build_market(paper_setting(number, 0))
        assert (len(market.sites), len(market.places)) == (sites, size - sites)
        assert market.capacity[market.rival].sum() == pytest.approx(market.demand.high.sum())
        assert (market.rival.sum(), market.opening_cost.max()) == (rivals, cost)
    sloped = build_market(paper_setting(9, 0, slopes=True))
    added = sloped.distance_slopes @ sloped.demand.high
    assert 0.09 <= added.min() <= added.max() <= 0.092


def test_the_tables_are_regenerated(capsys):
    paper_tables.main(["--settings", "4", "--instances", "1"])
    printed = capsys.readouterr().out
    assert printed.count("\n| 4 |") == 8
    assert "Of 16 solves, 16 ended optimal" in printed
