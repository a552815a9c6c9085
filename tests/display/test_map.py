import numpy as np
import pandas as pd
import pytest

from drbp.analysis._outlook import outlook
from drbp.display import map_data, positions
from drbp.geography._outlines import outlines
from drbp.study._study import Study
from tests.awkward import awkward_study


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
