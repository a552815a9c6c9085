import json

import pytest

import drbp
from benchmarks.markets import country
from benchmarks.settings import paper_setting
from drbp.analysis._variants import varied
from tests.brute_force import tiny_study
from tests.by_hand import line_study
from tests.shared import SHARED, matches, needs_shared


@needs_shared
def test_the_published_grid_from_the_command(capsys):
    from drbp.cli import main

    grid = ["--gamma1", "1.1,1.2,1.3,1.4,1.5", "--gamma2", "1,1.25,1.5,1.75,2"]
    folder = SHARED / "studies" / "paper-8-cities"
    assert main(["sweep", str(folder), "--method", "sdp", "--jobs", "1", "--json", *grid]) == 0
    published = (SHARED / "raw/paper-archive/C_Veq0_insamp_obj.csv").read_text()
    profits = [-float(value) for value in published.replace(",", " ").split()]
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["profit"] for row in rows] == matches(profits)
    assert {tuple(row["open"]) for row in rows} == {("2",)}


@pytest.mark.parametrize(
    "study",
    [
        paper_setting(2, 3),
        tiny_study(2),
        tiny_study(5),
        country(0, 60, 15, 4, 3, margin_spread=0.3),
    ],
)
def test_reusing_work_changes_no_answer(study):
    report = drbp.sweep(study, gamma1=[2, 0, 0.5], gamma2=[1, 3, 1.5])
    assert [(row["gamma1"], row["gamma2"]) for row in report.rows[:4]] == [
        (2, 1),
        (2, 3),
        (2, 1.5),
        (0, 1),
    ]
    for row in report.rows:
        alone = drbp.solve(varied(study, row))
        assert (row["status"], row["profit"]) == ("optimal", pytest.approx(alone.profit, rel=3e-5))


@pytest.mark.parametrize(
    ("values", "profits"),
    [
        ({"max_stores": [0, 1, 2]}, [0, 120, 160]),
        ({"cost_scale": [0, 2]}, [280, 60]),
        ({"margin_scale": [0.5, 2]}, [30, 440]),
        ({"capacity_scale": [0, 2]}, [40, 180]),
        ({"support_low": [0.4, 1]}, [160, 180]),
        ({"support_high": [1, 1.6]}, [180, 160]),
    ],
)
def test_each_axis_by_hand(values, profits):
    report = drbp.sweep(line_study(West_capacity=100), **values)
    assert report.to_frame()["profit"].tolist() == pytest.approx(profits, rel=2e-5)


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ({"gamma1": 0.5, "gamma2": [1, 2]}, "γ₂ above γ₁ changes nothing where no store can fill"),
        ({"gamma1": [1, 2]}, "γ₁ above γ₂ changes nothing"),
        ({"max_stores": [2, 3]}, "allowing more stores"),
        ({"cost_scale": [5, 6]}, "opens none"),
        ({"gamma1": [0, 1], "method": "ts-bp", "jobs": 1}, "ts-bp takes"),
    ],
)
def test_a_flat_curve_is_explained(values, note):
    (found,) = drbp.sweep(line_study(), **values).notes
    assert note in found


def test_a_sloping_curve_needs_no_note():
    assert drbp.sweep(line_study(West_capacity=100), gamma2=[1, 2]).notes == ()


def test_a_failed_point_is_reported_and_the_rest_are_kept():
    report = drbp.sweep(line_study(East_role="required", budget=130), cost_scale=[1, 3])
    assert [row["status"] for row in report.rows] == ["optimal", "failed"]
    assert "cost_scale = 3" in report.warnings[0]
    assert "cost 180, more than the budget of 130" in report.warnings[0]


def test_unproven_points_are_marked():
    report = drbp.sweep(line_study(), time_limit=0)
    assert report.rows[0]["status"] == "time_limit"
    assert "1 of 1 points are not proven" in report.warnings[0]


def test_stop_keeps_what_is_done():
    seen = []
    report = drbp.sweep(
        line_study(), cost_scale=[1, 2, 3], on_progress=seen.append, stop=lambda: len(seen) > 1
    )
    assert [len(step.rows) for step in seen] == [1, 2]
    assert (report.done, report.total, report.rows) == (2, 3, seen[-1].rows)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gamma2": [1, 0.5]}, "gamma2 = 0.5"),
        ({"gamma1": []}, "no value for gamma1"),
        ({"max_stores": [1.5]}, "whole numbers"),
        ({"gamma1": range(200), "gamma2": range(1, 200)}, "39,800 points; the limit is 10,000"),
        ({"jobs": 0}, "jobs is 0"),
    ],
)
def test_bad_sweeps(values, message):
    with pytest.raises(drbp.InputError, match=message):
        drbp.sweep(line_study(), **values)
