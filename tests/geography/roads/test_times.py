import math

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import floyd_warshall

from benchmarks.drive_times import liechtenstein_errors
from drbp import InputError, solve
from drbp.geography.roads import Network, _extract, areas_around, distances, read_roads
from tests.geography.roads.extracts import SQUARE, degrees, street, study_at, write_extract
from tests.shared import needs_shared

A, B = (0, 0), (4, 0)
LONG_WAY = street(A, (0, 4), (4, 4), B)


@pytest.fixture
def extract(tmp_path):
    return lambda *arguments, **more: write_extract(tmp_path / "x.osm.pbf", *arguments, **more)


def trips(times):
    """Minutes by the ids of the place and then the site, run together."""
    table = times.table
    return dict(zip(table["location"] + table["site"], table["distance"], strict=True))


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, 4, 4),
        ({"oneway": "yes"}, 4, 12),
        ({"oneway": "-1"}, 12, 4),
        ({"junction": "roundabout"}, 4, 12),
        ({"junction": "roundabout", "oneway": "no"}, 4, 4),
        ({"highway": "motorway", "maxspeed": "100"}, 4 * 60 / 90, 12),
        ({"motor_vehicle:backward": "no"}, 4, 12),
        ({"access": "private"}, 12, 12),
        ({"access": "no", "motorcar": "yes"}, 4, 4),
        ({"access": "yes", "motor_vehicle": "agricultural;forestry"}, 12, 12),
        ({"motor_vehicle": "destination"}, 12, 12),
        ({"highway": "footway"}, 12, 12),
        ({"highway": "track"}, 12, 12),
        ({"maxspeed": "50"}, 6, 6),
        ({"maxspeed": "50 mph"}, 6 / 1.609344, 6 / 1.609344),
        ({"maxspeed": "DE:urban", "maxspeed:backward": "30"}, 6, 10),
        ({"maxspeed": "signals"}, 4 * 60 / 65, 4 * 60 / 65),
        ({"maxspeed": "0"}, 4 * 60 / 65, 4 * 60 / 65),
        ({"surface": "gravel"}, 8, 8),
    ],
)
def test_the_tags_of_a_short_cut(extract, tags, there, back):
    found = trips(distances(study_at(a=A, b=B), extract([LONG_WAY, street(A, B, **tags)])))
    assert found == pytest.approx({"aa": 0, "ab": there, "ba": back, "bb": 0}, abs=0.02)


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ({"barrier": "bollard"}, 12),
        ({"barrier": "gate"}, 4),
        ({"barrier": "gate", "access": "private"}, 12),
        ({"highway": "traffic_signals"}, 4 + 8 / 60),
    ],
)
def test_what_stands_in_the_road(extract, tags, minutes):
    roads = extract([LONG_WAY, street(A, (2, 0)), street(B, (2, 0))], {(2, 0): tags})
    assert trips(distances(study_at(a=A, b=B), roads))["ab"] == pytest.approx(minutes, abs=0.02)


def test_local_roads_serve_those_who_live_on_and_behind_them(extract):
    local = {"access": "destination"}
    ways = [LONG_WAY, street(A, (2, 0), B, **local), street((2, 0), (2, -1), (2, -3))]
    ways += [street((0, 4), (-1, 4)), street((4, 4), (5, 4))]
    found = trips(distances(study_at(a=A, b=B, c=(1, 0), d=(2, -3)), extract(ways)))
    expected = {"ab": 12, "cb": 3, "bc": 3, "ad": 5, "da": 5, "cd": 4, "dc": 4}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.02)


def test_points_beside_one_link_and_under_a_bridge(extract):
    # The bridge's node lies over the street's without being the same node.
    ways = [street(A, (2, 0), B, (4, 4), (0, 4), A, oneway="yes"), street((0, 4), (2, 0, "above"))]
    study = study_at(a=(0.5, -0.2), b=(1.4, 0), c=(3, 0))
    found = trips(distances(study, extract(ways)))
    expected = {"ab": 0.6 + 0.9, "ba": 15.1 + 0.6, "cb": 14.4}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.02)


def test_far_points_and_pairs_without_a_route_are_reported_and_solve(extract):
    ways = [*SQUARE, street((20, 0), (24, 0)), street((2, -2.1), (2.1, -2.1))]
    study = study_at(a=A, far=(2, -2), island=(21, 0), lost=(50, 0))
    times = distances(study, extract(ways))
    assert times.far == {"far": 2.0, "lost": math.inf}
    assert trips(times)["fara"] == pytest.approx(6 + 2, abs=0.02)
    assert len(times.no_route) == 10
    assert [text[:20] for text in times.warnings] == [
        "No road comes within",
        "Far from any road: f",
        "10 of 16 pairs have ",
    ]
    assert solve(study.replace(distances=times.table)).profit == pytest.approx(19)


def test_a_way_that_the_extract_cuts_keeps_its_parts(extract):
    roads = extract([street(A, B, (9, 0), (4, 4), (0, 4), A)], absent=[(9, 0)])
    assert trips(distances(study_at(b=B, c=(4, 4)), roads))["bc"] == pytest.approx(12, abs=0.02)


@pytest.mark.parametrize(("seed", "points"), [(0, 8), (1, 30), (2, 30)])
def test_random_streets_against_floyd_and_warshall(extract, seed, points):
    random, side = np.random.default_rng(seed), 12
    ways, minutes = [], np.full((side**2, side**2), np.inf)
    for start in range(side**2):
        east, north = divmod(start, side)
        for end in [start + side] * (east < side - 1) + [start + 1] * (north < side - 1):
            limit, is_one_way = random.choice([30, 50, 75]), random.random() < 0.3
            tail, head = random.permutation([start, end]).tolist()
            tags = {"maxspeed": str(limit), "oneway": "yes" if is_one_way else "no"}
            ways.append(street(divmod(tail, side), divmod(head, side), **tags))
            minutes[tail, head] = 75 / limit
            minutes[head, tail] = np.inf if is_one_way else 75 / limit
    truth = floyd_warshall(minutes)
    connected = np.flatnonzero(np.isfinite(truth[70] + truth[:, 70]))
    chosen = random.choice(connected, points, replace=False)
    study = study_at(**{f"{node}.": divmod(node, side) for node in chosen})
    # With fewer places than sites, the searches start from the other end.
    if seed == 2:
        study = study.replace(demand=pd.DataFrame(1.0, [0], study.locations["id"][:25]))
    for key, found in trips(distances(study, extract(ways))).items():
        place, site, _ = key.split(".")
        assert found == pytest.approx(truth[int(place), int(site)], abs=0.02)


@needs_shared
def test_liechtenstein_agrees_with_two_routers():
    median_error, correlation = liechtenstein_errors()
    assert median_error < 0.15 and correlation > 0.97


def is_inside(rings, east, north):
    lat, lon = degrees(east, north).values()
    starts, ends = np.vstack(rings), np.vstack([np.roll(ring, 1, axis=0) for ring in rings])
    crossing = (starts[:, 0] > lat) != (ends[:, 0] > lat)
    return (starts[crossing, 1] > lon).sum() % 2 == 1


def test_an_area_holds_the_roads_from_which_the_store_is_reached_in_time(extract):
    network = read_roads(extract([street(A, B, (4, 4), (0, 4), A, oneway="yes")]))
    store = np.array([[*degrees(2, 0).values()]])
    near, all_round = areas_around(network, store, [5, 20])
    spots = [(1, 0), (0, 2.5), (0, 3.6), (3, 0), (2, 2)]
    assert [is_inside(near, *spot) for spot in spots] == [True, True, False, False, False]
    assert all(is_inside(all_round, *spot) for spot in spots[:4])
    assert areas_around(network, store + 50, [5]) == [[]]


def test_progress_rises_and_stop_is_heard_at_every_step(extract, monkeypatch):
    monkeypatch.setattr(_extract, "_PIECE_BYTES", 1)
    study, roads, steps = study_at(a=A, b=B), extract(SQUARE), []
    times = distances(study, roads, on_progress=lambda *step: steps.append(step))
    assert trips(times)["ab"] == pytest.approx(4, abs=0.02)
    reading = [share for share, text in steps if text.startswith("Reading")]
    assert reading[0] < 1 and reading == sorted(reading) and reading[-1] == 1
    for count in range(len(steps)):
        answers = iter([False] * count + [True])
        assert distances(study, roads, stop=answers.__next__) is None


def test_a_network_is_saved_with_its_version(extract, tmp_path):
    read_roads(extract(SQUARE)).save(path := tmp_path / "roads.npz")
    assert trips(distances(study_at(a=A, b=B), Network.load(path)))["ab"] == pytest.approx(4, 0.01)
    np.savez(path, format=2)
    with pytest.raises(InputError, match="has format 2"):
        Network.load(path)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(InputError, match="damaged"):
        Network.load(path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "not an OpenStreetMap extract"),
        (lambda data: b'<?xml version="1.0"?><osm/>', "osmium cat"),
        (lambda data: data[:-9], "damaged.*cut short"),
        (lambda data: data[:-30] + bytes(30), "damaged"),
    ],
)
def test_a_spoilt_extract_is_named(extract, spoil, message):
    path = extract(SQUARE)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=rf"x\.osm\.pbf.*{message}"):
        read_roads(path)


def test_other_input_that_cannot_be_routed(extract, monkeypatch):
    study = study_at(a=A, b=B)
    flat = study.locations.assign(lat=np.nan, lon=np.nan, x=1.0, y=2.0)
    for message, attempt in {
        "cannot be read": lambda: distances(study, "https://127.0.0.1/none.osm.pbf"),
        "x and y": lambda: distances(study.replace(locations=flat), extract(SQUARE)),
        "covers the study": lambda: distances(study_at(a=(90, 9), b=(99, 9)), extract(SQUARE)),
        "no road that a car": lambda: read_roads(extract([street(A, B, highway="path")])),
        "no coordinates": lambda: read_roads(extract([street(A, B)], absent=[A, B])),
    }.items():
        with pytest.raises(InputError, match=message):
            attempt()
    for limit in ("MOST_ROAD_POINTS", "MOST_BYTES"):
        monkeypatch.setattr(_extract, limit, 3)
        with pytest.raises(InputError, match=r"limit.*osmium extract"):
            read_roads(extract(SQUARE))
