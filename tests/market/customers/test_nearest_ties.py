"""Ties are settled by margin at any number of sites, or the study is refused."""

import numpy as np
import pandas as pd
import pytest

import drbp


def crowded_study(distances, sites, idle, *, far=900, idle_margins=0.5, **settings):
    """The given sites and distances, among idle candidates that are far from everything."""
    extra = pd.DataFrame({"id": [f"M{index:04}" for index in range(idle)]}).assign(
        role="candidate", capacity=5, opening_cost=1e4, margin=idle_margins
    )
    places = sorted({place for _, place in distances})
    towns = pd.DataFrame({"id": places, "demand_mean": 100, "demand_sd": 0})
    pairs = pd.MultiIndex.from_product([[*sites["id"], *extra["id"]], places])
    table = pd.Series(distances).reindex(pairs, fill_value=far).rename_axis(["site", "location"])
    return drbp.Study(
        locations=pd.concat([sites.assign(role="required", opening_cost=0), extra, towns]),
        distances=table.rename("distance").reset_index(),
        max_stores=0,
        **settings,
    )


@pytest.mark.parametrize("idle", [611, 3000])
@pytest.mark.parametrize("margins", [(1, 9), (9, 1)])
@pytest.mark.parametrize(("ties", "profit"), [("pessimistic", 100), ("optimistic", 900)])
def test_two_stores_at_one_spot(idle, margins, ties, profit):
    sites = pd.DataFrame({"id": ["A", "Z"], "margin": margins})
    distances = {("A", "p"): 0.001, ("Z", "p"): 0.001}
    result = drbp.solve(crowded_study(distances, sites, idle, ties=ties, max_distance=1000))
    assert (result.profit, result.ceiling) == pytest.approx((profit, profit))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("ties", "profit"), [("pessimistic", 1100), ("optimistic", 1900)])
def test_a_tie_between_chains_outlasts_rounding(seed, ties, profit):
    """F has room for one town. Sending p on to A is exactly as far as sending q on to Z."""
    near, other, detour = np.random.default_rng(seed).integers(1, 99, 3)
    distances = {
        ("F", "p"): near / 1000,
        ("F", "q"): other / 1000,
        ("A", "p"): (near + detour) / 1000,
        ("Z", "q"): (other + detour) / 1000,
    }
    margins = (9, 1) if seed % 2 else (1, 9)
    sites = pd.DataFrame({"id": list("AZF"), "margin": (*margins, 10), "capacity": (999, 999, 100)})
    study = crowded_study(distances, sites, 1500, ties=ties, max_distance=1000)
    assert drbp.solve(study).profit == pytest.approx(profit)


def test_too_many_margins_for_the_range_of_distances_are_refused():
    sites = pd.DataFrame({"id": ["A", "Z"], "margin": (1, 9)})
    distances = {("A", "p"): 1, ("Z", "p"): 1}
    alike = crowded_study(distances, sites, 2000, far=5e6, max_distance=6e6)
    assert drbp.solve(alike).profit == pytest.approx(100)
    margins = np.linspace(2, 3, 2000)
    varied = crowded_study(distances, sites, 2000, far=5e6, max_distance=6e6, idle_margins=margins)
    with pytest.raises(drbp.InputError, match="fewer sites than these 2,002"):
        drbp.solve(varied)
