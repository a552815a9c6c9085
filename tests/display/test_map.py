import numpy as np
import pandas as pd
import pytest

from drbp.analysis._outlook import outlook
from drbp.display import map_data, map_frame
from drbp.geography._outlines import outlines
from drbp.study._study import Study
from tests.awkward import awkward_study


def positions(study):
    points = map_frame(study)[1]
    ids = study.locations["id"].iloc[list(points)]
    return pd.DataFrame(points.values(), ids, ["north", "east"])


def test_each_site_has_its_kind_and_each_place_its_server():
    study = awkward_study(force_closed=["idle"], max_distance=80)
    data = map_data(study, ["007"], outlook(study, ["007"]))
    kinds = {site["id"]: site["kind"] for site in data["sites"]}
    assert kinds == {"007": "open", "b": "candidate", "rival": "rival", "idle": "closed"}
    sides = {place["id"]: place["side"] for place in data["places"]}
    assert sides == {"007": "ours", "b": "rival", "p": "rival", "far": "none"}
    areas = [place["size"] ** 2 for place in data["places"]]
    assert areas == pytest.approx([1.0, 0.6, 0.3, 0.1], abs=1e-3)


def test_a_study_being_edited_is_drawn_as_far_as_it_goes():
    table = pd.DataFrame(
        {
            "id": ["a", "a", "blank", "swapped", "endless"],
            "lat": [1, 2, None, 120, np.inf],
            "lon": [1, 2, 3, 40, 0],
            "role": ["typo", "candidate", "candidate", "competitor", ""],
            "population": [500, 7, None, -1, np.inf],
        }
    )
    study = Study(locations=table)
    assert list(positions(study).index) == ["a"]
    assert {place["id"] for place in map_data(study, ["gone"])["places"]} == {"a"}


def test_a_study_across_the_date_line_stays_together():
    table = pd.DataFrame({"id": ["a", "b"], "lat": [-17, -16], "lon": [178, -179]})
    assert positions(Study(locations=table))["east"].tolist() == [178, 181]


def is_inside(rings, lat, lon):
    crossings = 0
    for ring in rings:
        start = np.reshape(ring, (-1, 2))
        end = np.roll(start, 1, axis=0)
        spans = (start[:, 0] > lat) != (end[:, 0] > lat)
        start, step = start[spans], (end - start)[spans]
        crossings += (start[:, 1] + (lat - start[:, 0]) * step[:, 1] / step[:, 0] > lon).sum()
    return crossings % 2 == 1


@pytest.mark.parametrize(
    ("view", "land", "sea"),
    [
        ((37.6, -122.6, 37.9, -122.3), (37.75, -122.44), (37.68, -122.3)),
        ((-19.0, 177.0, -16.0, 182.0), (-17.8, 178.0), (-18.8, 179.2)),
        ((64.0, 178.0, 68.0, 188.0), (66.5, 184.0), (64.0, 182.0)),
    ],
    ids=["San Francisco", "Fiji", "Chukotka"],
)
def test_outlines_tell_land_from_sea(view, land, sea):
    rings = outlines(*view)["land"]
    assert is_inside(rings, *land) and not is_inside(rings, *sea)


def test_closures_and_the_reply_have_their_own_markers():
    roles = [
        "existing",
        "existing",
        "competitor",
        "rival_candidate",
        "rival_candidate",
        "candidate",
    ]
    study = awkward_study(locations=awkward_study().locations.assign(role=roles))
    kinds = [site["kind"] for site in map_data(study, ["b"], reply=["p", "idle"])["sites"]]
    assert kinds == ["closure", "existing", "rival", "reply", "rival_candidate", "reply"]
    assert map_data(study)["sites"][0]["kind"] == "existing"


def test_shared_trade_colours_by_the_whole_share_and_draws_no_lines():
    """Thirty stores get a 31st each, too little for the allocation to list them."""
    ours = [f"s{number}" for number in range(30)]
    table = pd.DataFrame({"id": [*ours, "rival", "town"], "x": [1] * 31 + [0], "y": 0})
    table = table.assign(role=["candidate"] * 30 + ["competitor", ""], margin=1, opening_cost=0)
    table.loc[31, ["demand_mean", "demand_sd"]] = 100, 10
    study = Study(locations=table, customers="huff")
    data = map_data(study, ours, outlook(study, ours))
    assert data["places"][0]["share"] == pytest.approx(30 / 31, abs=1e-3) and not data["lines"]


@pytest.mark.parametrize(
    "columns",
    [{"x": [5e5, 5.2e5], "y": [4e6, 4.1e6]}, {"lat": [-17.0, -16.0], "lon": [178.0, -179.0]}],
)
def test_a_point_on_the_map_comes_back_in_the_study_s_coordinates(columns):
    frame, points = map_frame(Study(locations=pd.DataFrame({"id": ["a", "b"], **columns})))
    assert frame.point(*points[1]) == pytest.approx(
        {name: ends[1] for name, ends in columns.items()}
    )


def test_a_bare_list_of_points_is_drawn_as_dots():
    table = pd.DataFrame(
        {"id": ["a", "b"], "lat": [1, 2], "lon": [1, 2], "role": ["", "competitor"]}
    )
    assert [place["id"] for place in map_data(Study(locations=table))["places"]] == ["a"]
