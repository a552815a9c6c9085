"""Formats, and changes to a study's distances."""

import numpy as np
import pandas as pd
import pytest

from drbp import InputError, Study, load_study
from drbp.analysis import outlook
from drbp.starting import (
    converted_settings,
    formats_of,
    table_rate,
    with_converted_columns,
    with_estimated_distances,
    with_formats,
    with_usual_formats,
)
from drbp.study import (
    distance_matrix,
    place_ids,
    site_ids,
    study_problems,
    with_location,
    without_locations,
)

FORMATS = pd.DataFrame({"capacity": [100, 300], "opening_cost": [np.nan, 900]}, ["Small", "Large"])


def line(**settings):
    """Two sites and two places on a line, with a table of three minutes to the unit."""
    table = pd.DataFrame(
        {
            "id": ["S", "R", "A", "B"],
            "role": ["candidate", "competitor", "", ""],
            "x": [0, 10, 1, 7],
            "demand_mean": [None, None, 10, 20],
            "min_distance": [None, None, 2, None],
            "outside_weight": [None, None, 0.1, 0.2],
        }
    ).assign(y=0, margin=1, opening_cost=1, demand_sd=1)
    minutes = [("S", "A", 3), ("S", "B", 21), ("R", "A", 27), ("R", "B", 9)]
    distances = pd.DataFrame(minutes, columns=["site", "location", "distance"])
    return Study(locations=table, distances=distances, customers="huff", **settings)


def test_formats_replace_each_candidate_and_leave_its_town():
    study = load_study("north-carolina").replace(force_closed=["Cary"])
    offered = with_formats(study, FORMATS)
    table, cost = offered.locations.set_index("id"), study.locations.set_index("id")["opening_cost"]
    assert study_problems(offered) == [] and place_ids(offered) == place_ids(study)
    assert len(site_ids(offered, "candidate")) == 2 * len(site_ids(study, "candidate"))
    figures = table.loc[["Durham (Small)", "Durham (Large)"], ["plot", "capacity", "opening_cost"]]
    assert figures.to_numpy().tolist() == [["Durham", 100, cost["Durham"]], ["Durham", 300, 900]]
    assert offered.force_closed == ("Cary (Large)", "Cary (Small)")
    pd.testing.assert_frame_equal(
        formats_of(offered)[FORMATS.columns], FORMATS.astype(float), check_names=False
    )

    again = with_formats(offered, FORMATS.iloc[:1].rename({"Small": "Tiny"}))
    assert site_ids(again, "candidate") == [f"{key} (Tiny)" for key in site_ids(study, "candidate")]
    with pytest.raises(InputError, match="name of its own"):
        with_formats(study, FORMATS.rename({"Small": "Large"}))


def test_a_further_candidate_gets_each_formats_median_and_no_other_plot_changes():
    study = without_locations(load_study("porto-chain"), ["Valadares (Large)"])
    grown = with_location(study, {"id": "New", "role": "candidate", "lat": 41.2, "lon": -8.5})
    table = with_usual_formats(grown, ["New"]).locations.set_index("id")
    assert set(table.index) - set(study.locations["id"]) == {"New (Small)", "New (Large)"}
    assert table.loc[["New (Small)", "New (Large)"], "investment"].tolist() == [2e6, 5e6]
    assert (
        table.at["New (Small)", "opening_cost"] < 40_000 < table.at["New (Large)", "opening_cost"]
    )


def test_formats_take_their_plots_distances():
    offered = with_formats(line(), FORMATS)
    assert distance_matrix(offered, ["S (Large)"], ["A", "B"]).tolist() == [[3, 21]]
    assert study_problems(offered) == []


@pytest.mark.parametrize("decay", [{"decay": 2}, {"decay": 0.6, "decay_form": "exponential"}])
def test_converted_settings_leave_every_share_as_it_was(decay):
    minutes = line(max_distance=8, min_distance=4, **decay)
    straight = minutes.replace(distances=None)
    assert table_rate(minutes) == pytest.approx(3)
    converted = with_converted_columns(minutes, 3).replace(**converted_settings(minutes, 3))
    assert outlook(converted, ["S"]).share == pytest.approx(outlook(straight, ["S"]).share)
    assert outlook(minutes, ["S"]).share != pytest.approx(outlook(straight, ["S"]).share)


def test_a_store_that_the_table_lacks_is_estimated_with_a_note():
    grown = with_location(line(), {"id": "New", "role": "competitor", "x": 5, "y": 0})
    estimated = with_estimated_distances(grown, ["New"])
    assert distance_matrix(estimated, ["New"], ["A", "B"]).tolist() == [[12, 6]]
    assert "New are estimates" in estimated.warnings[-1]
