"""Numbers of very different sizes in one study, each case worked by hand."""

import pandas as pd
import pytest

import drbp
from tests.by_hand import line_study


def table(**rows):
    cells = [
        (site, place, far)
        for site, row in rows.items()
        for place, far in zip("AB", row, strict=True)
    ]
    return pd.DataFrame(cells, columns=["site", "location", "distance"])


def slope(site, place, driver, value):
    return pd.DataFrame(
        [(site, place, driver, value)], columns=["site", "location", "driver", "slope"]
    )


def test_a_chain_of_displaced_customers_may_cost_more_than_any_one_trip():
    """Serving A moves B's and C's customers on, for 30 in all: less than going unserved."""
    sites = {"id": ["1", "2", "3"], "role": ["competitor", "competitor", "candidate"]}
    locations = pd.concat(
        [
            pd.DataFrame(sites).assign(capacity=10, opening_cost=1, margin=5),
            pd.DataFrame({"id": list("ABC"), "demand_mean": 10, "demand_sd": 0}),
        ]
    )
    near = {"1A": 10, "1B": 0, "2B": 10, "2C": 0, "3C": 10}
    rows = [(site, place, near.get(site + place, 999)) for site in "123" for place in "ABC"]
    distances = pd.DataFrame(rows, columns=["site", "location", "distance"])
    study = drbp.Study(locations=locations, distances=distances, max_distance=100)
    assert drbp.solve(study).profit == pytest.approx(49)


@pytest.mark.parametrize("far", [1e6, 1e10, 1e20])
@pytest.mark.parametrize(
    ("ties", "ours", "profit"), [("pessimistic", 1.19, 140), ("optimistic", 1.21, 0)]
)
@pytest.mark.parametrize("slopes", [None, slope("Rival", "B", "B", 1e-3)])
def test_a_marker_for_out_of_reach_blurs_no_real_difference(far, ties, ours, profit, slopes):
    distances = table(West=(ours, far), Rival=(1.2, 1), East=(far, far))
    result = drbp.solve(
        line_study(distances=distances, Rival_capacity=1000, ties=ties, distance_slopes=slopes)
    )
    assert (result.profit, result.ceiling) == pytest.approx((profit, profit))


def test_distances_too_far_apart_to_weigh_are_refused():
    distances = table(West=(1.1, 1e13), Rival=(1.2, 1), East=(2e13, 3e13))
    with pytest.raises(drbp.InputError, match=r"'East' to 'B' is 3e\+13.*set max_distance"):
        drbp.solve(line_study(distances=distances, Rival_capacity=1000))
    assert drbp.solve(
        line_study(distances=distances, Rival_capacity=1000, max_distance=9)
    ).open == ("West",)


@pytest.mark.parametrize(
    "changes",
    [
        {"B_demand_high": 1e20},
        {"East_margin": 5e11},
        {"B_demand_mean": 1e13, "B_demand_sd": 1e12},
    ],
)
def test_a_huge_number_elsewhere_hides_no_overflow(changes):
    study = line_study(West_capacity=100, force_closed=["East"], **changes)
    for result in (drbp.solve(study), drbp.evaluate(study, ["West"])):
        assert (result.profit, result.ceiling) == pytest.approx((120, 120), rel=2e-5)


def test_the_papers_methods_keep_their_gap_or_refuse_under_very_wide_bounds():
    def sdp(high):
        return drbp.solve(
            line_study(West_capacity=100, force_closed=["East"], B_demand_high=high), method="sdp"
        )

    assert sdp(1e8).ceiling >= sdp(100).profit - 1e-3 > 0
    with pytest.raises(drbp.InputError, match="too wide for sdp"):
        sdp(1e12)


def test_a_distance_slope_elsewhere_leaves_a_tie_settled():
    study = line_study(B_x=7.5, ties="optimistic", distance_slopes=slope("West", "B", "B", 1e-3))
    assert drbp.solve(study).profit == pytest.approx(180)


def test_margin_slopes_keep_small_margins_in_order_beside_a_large_one():
    study = line_study(
        distances=table(West=(1, 9), Rival=(2, 1), East=(1, 9)),
        East_margin=2.001,
        ties="optimistic",
        margin_slopes=slope("West", "B", "A", 1.0),
    )
    profits = drbp.simulate(
        study, ["West", "East"], scenarios=pd.DataFrame({"A": [100], "B": 50})
    ).profits
    assert profits == pytest.approx([200.1 - 120])


def test_sloped_distances_below_zero_outside_the_bounds_stay_in_order():
    slopes = pd.concat([slope("West", "A", "A", -0.005), slope("Rival", "A", "A", -0.005)])
    scenarios = pd.DataFrame({"A": [1000], "B": 50})
    assert (
        drbp.simulate(line_study(distance_slopes=slopes), ["West"], scenarios=scenarios).mean
        == 1940
    )
