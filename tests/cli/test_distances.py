import pandas as pd
import pytest

from tests.geography.roads.extracts import street, study_at, write_extract


@pytest.fixture
def folder(tmp_path):
    locations = study_at(**{"007": (0, 0), "b": (4, 0), "lost": (50, 0)}).locations
    locations.dropna(axis=1, how="all").to_csv(tmp_path / "locations.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'format = 1\nmax_stores = 1\nmax_distance = 5\n[files]\nlocations = "locations.csv"\n'
    )
    write_extract(
        tmp_path / "x.osm.pbf",
        [street(*way, oneway="yes") for way in ([(0, 0), (4, 0)], [(4, 0), (4, 3), (0, 0)])],
    )
    return tmp_path


def test_the_table_runs_from_place_to_site_and_can_be_solved_with(run, folder):
    out = folder / "minutes.csv"
    found, errors = run(
        "distances", folder, "--roads", folder / "x.osm.pbf", "--out", out, "--json"
    )
    assert (found["pairs"], found["no_route"], found["far"]) == (9, 4, {"lost": None})
    assert "OpenStreetMap" in found["credit"] and "max_distance will be read in minutes" in errors
    minutes = pd.read_csv(out, dtype={"site": str}).set_index(["location", "site"])["distance"]
    assert (minutes["007", "b"], minutes["b", "007"]) == pytest.approx((4, 8), abs=0.02)
    assert run("solve", folder, "--distances", out, "--json")[0]["open"] == ["b"]


@pytest.mark.parametrize("out", ["locations.csv", "x.osm.pbf", "nowhere/minutes.csv", "."])
def test_no_input_is_overwritten(run, folder, out):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    run("distances", folder, "--roads", folder / "x.osm.pbf", "--out", folder / out, status=2)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
