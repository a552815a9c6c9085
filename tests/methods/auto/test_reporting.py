"""What auto says when plans tie, when time runs out, and when its bounds cross."""

import pandas as pd
import pytest

import drbp
from drbp.methods.auto.huff._plan_bounds import HuffPlanBounds
from drbp.methods.auto.search import BranchAndBound
from tests.huff_by_hand import huff_study


def crowded(customers, towns=12, **settings):
    """Every site fills, and the sites late in the alphabet stand by the largest towns."""
    sites = [{"id": f"s{n:02}", "x": 100 * n + 1, "capacity": 20} for n in range(towns)]
    sites += [{"id": f"r{n:02}", "x": 100 * n - 2, "role": "competitor"} for n in range(towns)]
    places = [
        {"id": f"t{n:02}", "x": 100 * n, "demand_mean": 100 + 10 * n, "demand_sd": 5}
        for n in range(towns)
    ]
    return huff_study(sites, places, customers=customers, max_stores=3, **settings)


@pytest.mark.parametrize("towns", [12, 30])
@pytest.mark.parametrize("customers", ["nearest", "huff"])
def test_among_tied_plans_the_one_with_most_demand_to_spare_comes_back(customers, towns):
    result = drbp.solve(crowded(customers, towns, gamma1=1), plans=2)
    assert result.open == tuple(f"s{n:02}" for n in range(towns - 3, towns))
    assert (result.status, result.profit) == ("optimal", pytest.approx(3 * (40 - 10)))
    assert "Other plans tie with this one: every store of this plan is full" in result.warnings[0]
    assert result.alternatives[0].open != result.open


def test_a_full_store_that_no_other_site_could_replace_is_no_tie():
    study = crowded("nearest")
    table = study.locations.copy()
    table.loc[table["id"].str.match("t0[0-8]"), ["demand_mean", "demand_sd"]] = 10, 1
    result = drbp.solve(study.replace(locations=table))
    assert result.open == ("s09", "s10", "s11")
    assert not any("tie" in warning for warning in result.warnings)


@pytest.mark.parametrize("customers", ["nearest", "huff"])
def test_running_out_of_time_is_not_advice_to_open_nothing(customers):
    result = drbp.solve(crowded(customers), time_limit=0)
    assert (result.status, result.open) == ("time_limit", ())
    assert result.warnings[0].startswith("Time ran out") and "Open: " not in result.summary()
    assert not any(warning.startswith("Open nothing") for warning in result.warnings)


def test_a_floor_above_the_plans_ceiling_is_an_error(monkeypatch):
    refine = HuffPlanBounds.refine

    def too_high(self, clock):
        refine(self, clock)
        self.floor = self.ceiling * (1 + 5e-7)

    monkeypatch.setattr(HuffPlanBounds, "refine", too_high)
    with pytest.raises(drbp.SolverError, match="came out above a ceiling"):
        drbp.solve(huff_study())


def test_a_floor_above_the_overall_ceiling_is_an_error(monkeypatch):
    monkeypatch.setattr(BranchAndBound, "ceiling", property(lambda self: 100.0))
    with pytest.raises(drbp.SolverError, match="came out above a ceiling of 100"):
        drbp.evaluate(huff_study(), ["Ours"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"max_distance": 0.001}, "max_distance = 0.001, and the shortest trip"),
        ({"budget": 3}, "the cheapest site costs 10.00, and the budget is 3.00"),
        ({"demand": pd.DataFrame({"Town": [0, 0]})}, "average demand is zero"),
    ],
)
def test_open_nothing_names_the_real_cause(changes, cause):
    assert cause in drbp.solve(huff_study(**changes)).warnings[0]


@pytest.mark.parametrize(
    ("site", "changes", "cause"),
    [
        ({"capacity": 0}, {}, "every site's capacity is 0"),
        ({"x": 360}, {"decay_form": "exponential"}, "alone earns 0.00 and costs 10.00"),
        ({"x": 500}, {"decay_form": "exponential"}, "its pull has faded to nothing"),
        ({"plot": "a"}, {}, "on a plot that the rival holds"),
        (
            {"role": "existing", "opening_cost": 400, "closing_cost": 150},
            {},
            "costs 250.00 more than closing it",
        ),
        (
            {},
            {
                "distances": pd.DataFrame(
                    {"site": ["Ours", "Rival"], "location": "Town", "distance": [float("inf"), 3]}
                )
            },
            "no route",
        ),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_open_nothing_blames_no_other_cause(site, changes, cause):
    rival = {"id": "Rival", "x": -2, "role": "competitor", "plot": "a"}
    assert (
        cause
        in drbp.solve(huff_study([{"id": "Ours", "x": 1} | site, rival], **changes)).warnings[0]
    )
