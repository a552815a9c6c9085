"""Calibration against hand calculation, published values and simulated surveys."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import drbp
from benchmarks.surveys import TRUE_DECAY, TRUE_POWER, survey
from drbp import InputError, Study
from drbp.market import build_market, customer_model
from tests.shared import SHARED, needs_shared


def street(areas=(None, None), **settings):
    """Stores West at 0 and East at 3, and places A at 1 and B at 2."""
    table = {
        "id": ["West", "East", "A", "B"],
        "x": [0, 3, 1, 2],
        "y": 0,
        "role": ["competitor", "competitor", "", ""],
        "attractiveness": [*areas, None, None],
    }
    return Study(locations=pd.DataFrame(table), **settings)


def visits(**amounts):
    """Keywords such as `A_West=8`."""
    rows = [(*pair.split("_"), amount) for pair, amount in amounts.items()]
    return pd.DataFrame(rows, columns=["location", "site", "visits"])


def said(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.mark.parametrize(("form", "step"), [("power", math.log(2)), ("exponential", 1)])
def test_one_place_and_two_equal_stores_by_hand(form, step):
    fit = drbp.calibrate(
        street(decay_form=form, attractiveness_power=0.7), visits(A_West=81, A_East=19)
    )
    decay, error = math.log(81 / 19) / step, math.sqrt(1 / 81 + 1 / 19) / step
    assert (fit.decay, fit.decay_error) == pytest.approx((decay, error))
    assert fit.decay_range == pytest.approx(
        (decay - 1.95996 * error, decay + 1.95996 * error), 1e-5
    )
    assert (fit.attractiveness_power, fit.attractiveness_power_range) == (0.7, None)
    assert said(fit, "cannot identify attractiveness_power")


def test_both_parameters_by_hand():
    # The odds of West are 4^power 2^decay at A, and 4^power 2^-decay at B.
    fit = drbp.calibrate(street((400, 100)), visits(A_West=80, A_East=5, B_West=31, B_East=31))
    assert (fit.decay, fit.attractiveness_power) == pytest.approx((2, 1))
    assert fit.pairs["fitted"].tolist() == pytest.approx(fit.pairs["observed"].tolist())
    assert (fit.misplaced, fit.warnings) == (pytest.approx(0, abs=1e-8), ())


def test_a_missing_pair_is_a_zero_and_counts():
    amounts = {"A_West": 7, "A_East": 3, "B_East": 10}
    fit = drbp.calibrate(street(), visits(**amounts))
    assert fit.decay == pytest.approx(math.log2(17 / 3))
    assert drbp.calibrate(street(), visits(**amounts, B_West=0)).to_dict() == fit.to_dict()


@needs_shared
def test_wielands_survey():
    path = SHARED / "raw/huff/Wieland2015.xlsx"
    table = pd.read_excel(path, engine="calamine").rename(columns={"Zielort": "site"})
    stores = table.groupby("site")["VF"].first().rename_axis("id").rename("attractiveness")
    places = pd.DataFrame({"id": table["Quellort"].unique()})
    study = Study(
        locations=pd.concat([stores.reset_index().assign(role="competitor"), places]),
        distances=table[["site"]].assign(location=table["Quellort"], distance=table["Dist_Min2"]),
    )
    fit = drbp.calibrate(study, path, columns={"visits": "Anb_Eink"})
    assert (fit.attractiveness_power, fit.decay) == pytest.approx((1.0825, 1.4796), abs=1e-4)
    assert (fit.attractiveness_power_error, fit.decay_error) == pytest.approx(
        (0.075, 0.078), abs=6e-4
    )
    assert fit.decay_range == pytest.approx((1.327, 1.632), abs=2e-3)
    assert fit.pairs["observed"].sum() == 813
    assert fit.settings()["decay"] == fit.cautious_decay_range
    assert fit.cautious_decay_range[0] < 1.3


@pytest.mark.parametrize("form", TRUE_DECAY)
@pytest.mark.parametrize("covered", [None, 3])
def test_a_large_survey_finds_the_truth_even_from_some_stores(form, covered):
    fit = drbp.calibrate(*survey(0, people=100_000, form=form, covered=covered))
    truth = (TRUE_DECAY[form], TRUE_POWER)
    assert (fit.decay, fit.attractiveness_power) == pytest.approx(truth, rel=0.02)
    assert said(fit, "leaves out 'S3', 'S4', 'S5'") == (covered is not None)
    assert len(fit.warnings) == (covered is not None)


@pytest.mark.parametrize("kind", [{}, {"basket": 30}], ids=["counts", "sales"])
def test_the_intervals_are_as_wide_as_the_estimates_vary(kind):
    fits = [drbp.calibrate(*survey(seed, places=12, stores=4, **kind)) for seed in range(30)]
    low, high = np.transpose([fit.decay_range for fit in fits])
    misses = (TRUE_DECAY["power"] - (low + high) / 2) / ((high - low) / 2)
    assert (abs(misses) > 1).sum() <= 4
    # Normal errors, in half-widths of their 95% interval, have a deviation of 0.51.
    assert 0.35 < np.sqrt(np.mean(misses**2)) < 0.7


@pytest.mark.parametrize("kind", [{}, {"basket": 30}, {"basket": 30, "places": 4}])
def test_the_unit_of_the_amounts_does_not_matter(kind):
    study, table = survey(1, **kind)
    fit = drbp.calibrate(study, table)
    assert fit.counted == (not kind)
    for factor in (100, 0.001, 1.37):
        scaled = table.assign(visits=(table["visits"] * factor).round(9))
        assert drbp.calibrate(study, scaled).decay_range == pytest.approx(fit.decay_range)


def test_sales_are_no_surer_than_the_visits_behind_them():
    counted, sold = (drbp.calibrate(*survey(2, basket=basket)) for basket in (None, 30))
    assert counted.decay_error < sold.decay_error < 2 * counted.decay_error
    assert said(sold, "taken as sales")
    assert not drbp.calibrate(*survey(2), sales=True).counted


def test_the_adopted_fit_gives_the_solvers_shares():
    study, table = survey(3)
    is_place = study.locations["role"] == ""
    locations = study.locations.assign(demand_mean=np.where(is_place, 1, np.nan), margin=1)
    locations.loc[is_place, ["demand_sd", "min_distance"]] = 0.1, np.nan
    locations.loc[0, ["role", "opening_cost"]] = "required", 0
    locations.loc[7, "min_distance"] = 9
    study = study.replace(locations=locations, min_distance=None)
    fit = drbp.calibrate(study, table)
    market = build_market(study.replace(**fit.settings()))
    shares = customer_model(market).respond((0,)).allocation(np.ones(25)).amounts
    fitted = fit.pairs.pivot(index="site", columns="location", values="fitted_share")
    assert fitted.loc[list(market.sites), list(market.places)].to_numpy() == pytest.approx(shares)
    assert fit.settings(interval=False)["decay"] == fit.decay


@pytest.mark.parametrize("unit", [1e-4, 1e6])
def test_the_unit_of_distance_only_rescales_an_exponential_decay(unit):
    study, table = survey(4, form="exponential")
    moved = study.locations.assign(x=study.locations["x"] * unit, y=study.locations["y"] * unit)
    fit = drbp.calibrate(study.replace(locations=moved, min_distance=0.5 * unit), table)
    assert fit.decay * unit == pytest.approx(drbp.calibrate(study, table).decay)


@pytest.mark.parametrize(
    ("study", "amounts", "message"),
    [
        (street(), {"A_West": 9, "B_West": 4}, "no choice between stores"),
        (street(), {"A_West": 9, "B_East": 4}, "everyone goes to the nearest"),
        (street((1, 2)), {"A_West": 9, "B_East": 4}, "everyone goes to the nearest"),
        (street(), {"A_East": 9, "B_West": 4}, "the furthest"),
        (street(min_distance=5), {"A_West": 9, "A_East": 4}, "equally far"),
        (street(max_distance=0.5), {"A_West": 9, "A_East": 4}, "out of reach"),
        (street(), {"A_West": 0, "A_East": 0}, "zero"),
        (street(), {"A_West": math.pi, "A_East": 1}, "too few"),
        (street((0, 2)), {"A_West": 9, "A_East": 4}, "attractiveness of 'West'"),
        (street(decay_form="linear"), {"A_West": 9, "A_East": 4}, "decay_form is 'linear'"),
    ],
)
def test_data_that_give_no_answer_are_refused(study, amounts, message):
    with pytest.raises(InputError, match=message):
        drbp.calibrate(study, visits(**amounts))


@pytest.mark.parametrize(
    ("study", "amounts", "words"),
    [
        (street((1, 2)), {"A_West": 9, "A_East": 4}, "cannot be told from that of distance"),
        (street((1, 2)), {"A_West": 9, "A_East": 4, "B_East": 7}, "no finite estimate"),
        (street(), {"A_West": 3, "A_East": 2}, "barely identify the decay"),
        (street((None, 900)), {"A_West": 9, "A_East": 4}, "'West' is blank"),
        (street(min_distance=None), {"A_West": 4, "A_East": 9}, "Visits rise with distance"),
    ],
)
def test_weak_data_are_said_to_be_weak(study, amounts, words):
    fit = drbp.calibrate(study, visits(**amounts))
    assert said(fit, words)
    assert 0 <= fit.decay_range[0] <= fit.decay <= fit.decay_range[1]
    json.dumps(fit.to_dict(), allow_nan=False)


def test_zeros_count_at_an_open_store_and_not_at_a_candidate():
    study, table = survey(5, covered=5)
    padded = pd.concat([table, visits(P0_S5=0)])
    assert said(drbp.calibrate(study, padded), "Nobody visited 'S5'")
    unbuilt = study.replace(
        locations=study.locations.replace({"role": {"competitor": "candidate"}})
    )
    assert drbp.calibrate(unbuilt, padded).decay == drbp.calibrate(study, table).decay


def test_visits_beyond_the_longest_trip_are_left_out():
    study, table = survey(6, people=10_000)
    fit = drbp.calibrate(study.replace(max_distance=10), table)
    assert said(fit, "beyond max_distance")
    assert fit.pairs["distance"].max() <= 10
    assert fit.decay == pytest.approx(TRUE_DECAY["power"], rel=0.03)


def test_the_wrong_form_of_decay_is_noticed():
    study, table = survey(7, people=400)
    fit = drbp.calibrate(study.replace(decay_form="exponential"), table)
    assert said(fit, 'decay_form = "power" fits these visits clearly better')
