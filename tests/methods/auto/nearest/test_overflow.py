"""The cuts for a rival whose stores overflow, against every plan's true revenue."""

import numpy as np
import pytest

import drbp
from benchmarks.markets import country
from benchmarks.soundness.families.nearest import random_study
from drbp.market import build_market
from drbp.methods.auto import objective_for
from drbp.methods.auto.nearest._overflow import Overflow
from tests.brute_force import Open, all_plans


def cuts_and_revenues(seed, limited):
    study = random_study(seed, (4, 12), limited, only_rivals_fill=True)
    study = study.replace(max_stores=4, budget=None)
    market = build_market(study)
    sites = np.flatnonzero(market.may_open)
    revenues = []
    for plan in all_plans(study):
        stores = Open(study, plan)
        revenue = stores.profit(stores.tables.mean) + stores.cost
        revenues.append((np.isin(market.ids_of(sites), plan) * 1.0, revenue))
    # No bound on each place's margin helps: the cuts must hold by themselves.
    earned = np.full(len(market.places), 100.0)
    within = np.ones((len(sites), len(market.places)), dtype=bool)
    overflow = Overflow(objective_for(market), sites, within, market.demand.mean)
    return lambda chosen: overflow.cuts(chosen, earned), earned, revenues


@pytest.mark.parametrize("seed", range(12))
def test_a_cut_at_any_fractional_plan_holds_for_every_plan(seed):
    cuts_at, earned, revenues = cuts_and_revenues(seed, limited=(2, 6))
    rng = np.random.default_rng(seed)
    for _ in range(20):
        for cut in cuts_at(rng.choice([0, 0.03, 0.2, 0.6, 1], len(revenues[0][0]))):
            for plan, revenue in revenues:
                assert cut.at(plan, earned) >= revenue - 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_at_one_store_with_room_is_exact(seed):
    cuts_at, earned, revenues = cuts_and_revenues(seed, limited=(2, 2))
    single = [(plan, revenue) for plan, revenue in revenues if plan.sum() == 1]
    assert single
    for plan, revenue in single:
        assert cuts_at(plan)[0].at(plan, earned) == pytest.approx(revenue, abs=1e-6)


def test_with_no_site_left_there_is_nothing_to_cut():
    study = country(1, 30, 3, 3, 2, rival_capacity=1.2)
    candidates = study.locations["id"][study.locations["role"] == "candidate"]
    result = drbp.solve(study.replace(force_closed=list(candidates)), plans=2)
    assert (result.status, result.open, result.profit) == ("optimal", (), 0)
