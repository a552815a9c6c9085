import numpy as np
import pandas as pd
import pytest

import drbp
from drbp.analysis._choose_gamma import LADDER
from tests.by_hand import line_study


def study_of(values, dated=True):
    dates = pd.date_range("2024-01-01", periods=len(values), freq="W").strftime("%Y-%m-%d")
    history = pd.DataFrame({"A": values}, index=dates if dated else None)
    return line_study(
        demand=history, A_demand_low=0, A_demand_high=1000, max_stores=1, West_opening_cost=0
    )


STEADY = np.random.default_rng(0).normal(200, 20, 96)


def test_the_tests_by_hand_in_time_order():
    study = study_of(STEADY)
    choice = drbp.choose_gamma(study.replace(demand=study.demand.iloc[::-1]), confidence=0.8)
    assert (choice.tests, choice.horizon, choice.in_time_order, choice.drifted) == (
        12,
        4,
        True,
        False,
    )
    held = [
        sum(
            STEADY[end : end + 4].mean()
            >= STEADY[:end].mean() - np.sqrt(gamma1) * STEADY[:end].std(ddof=1)
            for end in range(48, 96, 4)
        )
        for gamma1, _ in LADDER
    ]
    assert [row["held"] for row in choice.rows] == held
    assert held[0] < 11
    assert (choice.gamma1, choice.gamma2) == LADDER[np.argmax(np.array(held) >= 11)]
    assert "Against no caution" in choice.notes[1]


def test_without_dates_every_period_is_tested_once():
    choice = drbp.choose_gamma(study_of(STEADY, dated=False))
    assert (choice.tests, choice.horizon, choice.in_time_order) == (12, 8, False)
    assert choice.rows[0]["realised"] == pytest.approx(2 * STEADY.mean())


@pytest.mark.parametrize("periods", [4, 14])
def test_a_short_history_gets_no_recommendation(periods):
    choice = drbp.choose_gamma(study_of(STEADY[:periods]))
    assert choice.gamma1 is choice.gamma2 is None
    assert "too short to tell: 90% confidence takes 9 tests" in choice.notes[0]


def test_a_collapse_is_drift_that_no_level_covers():
    choice = drbp.choose_gamma(study_of(STEADY * np.repeat([1, 0.3], 48)))
    assert choice.drifted and choice.gamma1 is None
    assert "lower in its second half" in choice.warnings[0]
    assert "No level of caution held" in choice.notes[0]


def test_it_needs_a_history():
    with pytest.raises(drbp.InputError, match="needs a demand history"):
        drbp.choose_gamma(line_study())
