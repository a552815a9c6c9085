import pandas as pd
import pytest

import drbp
from drbp.analysis._experiment import summarise_experiment
from tests.by_hand import line_study

SMALL = {"sizes": [5, 500], "repeats": 3, "test_sets": 2, "draws": 4000, "jobs": 1}


def test_the_experiment_on_a_market_with_known_averages():
    report = drbp.out_of_sample(line_study(max_stores=1), gammas=[(0, 1), (1, 1)], **SMALL)
    table = report.to_frame().set_index(["model", "size", "repeat"])
    assert (report.done, report.total, report.warnings) == (24, 24, ())
    # Every model opens West, whose town is uniform on 40 to 160, and meets the same draws.
    assert table["mean"].nunique() == 1
    assert table["mean"].iloc[0] == pytest.approx(140, abs=3)
    promised = table["promised"].unstack("model")
    assert promised["auto (0, 1)"].tolist() == pytest.approx(promised["average"].tolist())
    assert promised["ts-bp"].tolist() == pytest.approx(promised["average"].tolist(), rel=1e-4)
    cost_of_caution = (promised["average"] - promised["auto (1, 1)"])[500]
    assert cost_of_caution.tolist() == pytest.approx([2 * 120 / 12**0.5] * 3, rel=0.1)
    kept = {
        (row["model"], row["size"]): row["promises_kept"]
        for row in summarise_experiment(report.rows)
    }
    assert kept["auto (1, 1)", 500] == 3


def test_a_misspecified_test_still_trains_on_the_uniform():
    options = {"gammas": [(0, 1)], "baselines": [], **SMALL}
    study = line_study(max_stores=1)
    usual, shifted = (
        drbp.out_of_sample(study, test=test, **options).rows[-1]
        for test in ("uniform", "shifted-uniform")
    )
    assert shifted["promised"] == usual["promised"]
    assert shifted["mean"] == pytest.approx(2 * (40 + 60 * 188 / 210) - 60, abs=3)


def test_a_file_is_scored_as_it_is_and_a_refusal_spares_the_rest():
    scenarios = pd.DataFrame({"A": [100, 300], "B": 50})
    study = line_study(max_stores=1, ties="optimistic")
    report = drbp.out_of_sample(
        study, gammas=[(0, 1)], baselines=["ts-bp"], scenarios=scenarios, **SMALL
    )
    assert [row["means"] for row in report.rows] == [[340]] * 6
    assert "1 of the 2 test periods lie outside" in report.notes[0]
    (warning,) = report.warnings
    assert warning.startswith("No answer for ts-bp") and "optimistic" in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [1]}, "training size is 1"),
        ({"gammas": [(0, 0.5)]}, "gamma2 is 0.5"),
        ({"gammas": [(0,)]}, "in pairs"),
        ({"baselines": ["luck"]}, "no baseline 'luck'"),
        ({"repeats": 5000}, "60,000 solves"),
    ],
)
def test_bad_designs(options, message):
    with pytest.raises(drbp.InputError, match=message):
        drbp.out_of_sample(line_study(), **options)
