"""The rival's reply under nearest-store customers: by hand, by brute force, and by a MILP."""

import itertools
import json

import numpy as np
import pytest

import drbp
from benchmarks.auto_reply import restarted_milp
from benchmarks.markets import country
from benchmarks.soundness.families.nearest_network import Network, random_network
from drbp.market import build_market
from drbp.methods import GammaSeries, Options, fewest_stores, profit_by_stores
from drbp.methods.auto import objective_for
from drbp.methods.auto.nearest_reply._threats import CatchmentFloors
from tests.by_hand import line_study
from tests.shared import SHARED, matches, needs_shared


def with_corner(**cells):
    """The line, with one more candidate at 1.5: nearer to A than West is, and dearer."""
    corner = {"x": 1.5, "y": 0, "role": "candidate", "opening_cost": 150, "margin": 2}
    cells = {f"Corner_{column}": value for column, value in corner.items()} | cells
    return line_study(**{"gamma1": 0, "rival_openings": 1} | cells)


def test_the_plan_takes_the_site_that_the_rival_would():
    assert drbp.solve(with_corner(rival_openings=0)).open == ("East", "West")
    ignoring = drbp.evaluate(with_corner(), ["East", "West"])
    assert (ignoring.profit, ignoring.rival_reply) == (pytest.approx(2 * 50 - 120), ("Corner",))
    guarded = drbp.solve(with_corner())
    assert (guarded.open, guarded.profit) == (("Corner", "East"), pytest.approx(2 * 150 - 210))
    # West is still free, but a store there would win no customer.
    assert guarded.rival_reply == ()


@pytest.mark.parametrize(("ties", "profit"), [("pessimistic", -60), ("optimistic", 140)])
def test_a_candidate_in_the_rivals_hands_ties_as_the_rival(ties, profit):
    study = with_corner(Corner_x=2, Corner_margin=9, Corner_capacity=1, ties=ties)
    assert drbp.evaluate(study, ["West"]).profit == pytest.approx(profit)


def test_a_store_keeps_the_rival_off_its_whole_plot():
    result = drbp.solve(with_corner(Corner_plot="mall", West_plot="mall"))
    assert (result.open, result.profit) == (("East", "West"), pytest.approx(2 * 150 - 120))


def test_a_site_that_we_may_not_take_is_still_open_to_the_rival():
    result = drbp.solve(with_corner(force_closed=["Corner"]))
    assert (result.open, result.profit) == (("East",), pytest.approx(2 * 50 - 60))


@pytest.mark.parametrize(("seed", "share"), [(1, None), (4, 0.3), (9, None), (12, 0.6)])
def test_scores_bound_every_reply(seed, share):
    study = random_network(seed, places=(3, 4), limited=(2, 3), replies=(2, 2))
    study = study.replace(covariance="shrunk", gamma1=0.3)
    network, market = Network(study), build_market(study)
    ids = max(network.plans(), key=network.at_mean)
    objective, plan = objective_for(market, share), market.plan_of(ids)
    sites = np.flatnonzero(market.reply_sites(plan))
    scores = CatchmentFloors(objective, plan, sites).scores((), sites, 2) - objective.cost_of(plan)
    assert plan
    assert len(sites) >= 2
    for pair in map(list, itertools.combinations(range(len(sites)), 2)):
        value = network.stores(ids, market.ids_of(sites[pair])).worst_case(share)
        assert scores[pair].mean() <= value + 1e-3


@pytest.fixture(scope="module")
def network():
    return Network(random_network(5, places=(5, 5), replies=(2, 2), network=True))


def test_runners_up_and_the_best_of_each_size(network):
    values = {plan: network.at_mean(plan) for plan in network.plans()}
    study = network.study.replace(gamma1=0)
    result = drbp.solve(study, plans=4)
    found = [result.profit, *(other.profit for other in result.alternatives)]
    assert found == pytest.approx(sorted(values.values(), reverse=True)[:4], abs=1e-2)
    new = set(network.tables.with_role("candidate"))
    for count, result in profit_by_stores(study):
        best = max(value for plan, value in values.items() if len(new & set(plan)) <= count)
        assert result.profit == pytest.approx(best, abs=1e-2)


def test_a_sweep_of_the_gammas_agrees_with_separate_solves(network):
    series = GammaSeries(network.study, Options())
    for gamma1, gamma2 in [(0, 1), (0.5, 2), (2, 4), (0.1, 1)]:
        alone = drbp.solve(network.study, gamma1=gamma1, gamma2=gamma2)
        assert series.solve(gamma1, gamma2, None).profit == pytest.approx(alone.profit, rel=1e-4)


def test_a_market_share_holds_after_the_reply():
    assert fewest_stores(with_corner(rival_openings=0, Corner_x=6), 0.9).share == pytest.approx(1)
    found = fewest_stores(with_corner(Corner_role="rival_candidate"), 0.5)
    assert (found.reached, found.proven) == (False, True)
    assert found.share == pytest.approx(1 / 3)


def test_a_floor_covers_the_replies_not_yet_tried():
    study = country(3, places=40, candidates=16, rivals=3, stores=4, capacity=1.2)
    study = study.replace(rival_openings=2)
    plan = study.locations["id"][study.locations["role"] == "candidate"][:4]
    settled = drbp.evaluate(study, plan)
    assert settled.status == "optimal"
    for last in (0, 2, 5, 10, 20, 40):
        polls = itertools.count()
        early = drbp.evaluate(study, plan, stop=lambda: next(polls) >= last)  # noqa: B023
        assert early.profit <= settled.ceiling + 1e-6
        assert early.ceiling >= settled.profit - 1e-6


def test_a_larger_market_agrees_with_the_restarted_milp():
    study = country(1, places=60, candidates=16, rivals=8, stores=3)
    study = study.replace(rival_openings=2, gamma1=0)
    assert drbp.solve(study).profit == matches(restarted_milp(study)[0])


def test_north_carolina_with_two_replies_ends_optimal():
    result = drbp.solve(drbp.load_study("north-carolina").replace(rival_openings=2))
    assert (result.status, len(result.rival_reply)) == ("optimal", 2)


@needs_shared
@pytest.mark.parametrize("name", ["reply-nearest", "reply-nearest-full", "network-nearest"])
def test_reference_studies(name):
    folder = SHARED / "acceptance" / name
    (expected,) = json.loads((folder / "expected.json").read_text())
    result = drbp.solve(drbp.load_study(folder))
    assert (result.status, list(result.open)) == ("optimal", expected["open"])
    assert result.profit == matches(expected["profit"])
