"""A study from a region's name, through Python and the command."""

import io
import json

import numpy as np
import osmium
import pandas as pd
import pytest
from osmium.osm.mutable import Node, Relation, Way

from benchmarks import new_study_realism as realism
from drbp import InputError, load_study
from drbp.cli import main
from drbp.starting import new_study
from drbp.starting._candidates import gaps
from drbp.study import fingerprint, place_ids, site_ids
from tests.shared import needs_shared

FIGURES = {"per_head": 900, "margin": 0.25, "opening_cost": 1e6}
STORES = """store,state,brand,lat,lon
1,VT,Acme,44.47,-73.11
2,VT,Bolt,43.61,-72.97
3,NH,Acme,43.63,-72.32
4,TX,Acme,30.27,-97.74
"""


def test_the_command_writes_the_study_that_python_makes(tmp_path, capsys):
    (tmp_path / "stores.csv").write_text(STORES)
    command = f"new {tmp_path}/vt --region Vermont,US --rivals {tmp_path}/stores.csv --json"
    command += " --per-head 900 --margin 0.25 --opening-cost 1e6 --max-stores 3"
    assert main(command.split()) == 0
    said, study = json.loads(capsys.readouterr().out), load_study(tmp_path / "vt")
    made = new_study("Vermont", rivals=tmp_path / "stores.csv", max_stores=3, **FIGURES)
    assert fingerprint(study) == fingerprint(made)
    assert (said["rivals"], said["candidates"], study.max_stores) == (2, 30, 3)
    assert study.locations["demand_mean"].sum() == 900 * said["people"]
    assert (study.customers, study.correlation, study.currency) == ("huff", 0.6, "USD")
    assert f"{said['people'] / 643_077:.0%} of the 643,077 people of Vermont" in study.notes
    assert "1 of the rival's stores just outside" in study.notes
    assert main(command.split()) == 2


def test_a_file_without_states_is_cut_by_the_border_and_by_brand():
    stores = pd.read_csv(io.StringIO(STORES)).drop(columns="state").drop(index=2)
    study = new_study("Vermont", rivals=stores, brands=["acme"], **FIGURES)
    assert site_ids(study, "competitor") == ["Rival 1"]


def test_listed_places_replace_towns_and_candidates_match_the_rivals_size():
    people = pd.DataFrame(
        {"id": ["01", "02", "03"], "population": [4000, 0, 5000], "lat": [44.48, 44.4, 30.3]}
    ).assign(lon=[-73.2, -73.1, -97.7])
    rivals = pd.DataFrame({"id": ["01"], "lat": [44.47], "lon": [-73.11], "attractiveness": [3000]})
    study = new_study("Vermont", rivals=rivals, people=people, **FIGURES)
    assert place_ids(study) == ["01"] and "hold 1% of" in study.notes
    assert set(study.locations.loc[study.locations["role"] != "", "attractiveness"]) == {3000}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"per_head": -1}, "per_head is -1"),
        ({"opening_cost": np.nan}, "opening_cost is nan"),
        ({"max_stores": 0}, "max_stores is 0"),
        ({"rivals": "missing.osm.pbf"}, "no file at"),
        ({"rivals": pd.DataFrame({"id": ["A"], "lat": [30.3], "lon": [-97.7]})}, "Vermont"),
        ({"people": pd.DataFrame({"id": ["A"], "lat": [44.4], "lon": [-73.1]})}, "population"),
        ({"shops": ["bakery"]}, "file of rivals"),
    ],
)
def test_bad_input_is_named(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        new_study("Vermont", **FIGURES | changes)


def test_candidates_go_to_the_gap_and_then_spread_out():
    places = pd.DataFrame(
        {"lat": [40.0, 40.3, 40.301, 40.6], "population": [1000, 800, 700, 600]}
    ).assign(lon=-90.0, min_distance=1.0)
    first, second = gaps(places, stores=np.array([[40.0, -90.0]]), count=2)[:, 0]
    assert first in (40.3, 40.301) and second == 40.0


def test_rivals_come_from_an_extract_by_kind_and_brand(tmp_path):
    path, market = tmp_path / "shops.osm.pbf", {"shop": "supermarket"}
    with osmium.SimpleWriter(path) as writer:
        for key, (lat, tags) in enumerate(
            [
                (47.140, {**market, "name": "Spar Vaduz"}),
                (47.150, {"amenity": "bank", "name": "Sparkasse"}),
                (47.160, {}),
                (47.162, {}),
                (47.161, {**market, "name": "Coop"}),
                (47.170, {}),
                (47.172, {}),
            ],
            start=1,
        ):
            writer.add_node(Node(id=key, location=(9.52, lat), tags=tags))
        writer.add_way(Way(id=1, nodes=[3, 4, 3], tags={**market, "name": "Coop"}))
        writer.add_way(Way(id=2, nodes=[6, 7, 6]))
        writer.add_relation(
            Relation(id=1, members=[("w", 2, "outer")], tags={**market, "brand": "Aldi"})
        )

    def rivals(**wanted):
        table = new_study("Liechtenstein", rivals=path, **wanted, **FIGURES).locations
        return dict(table.loc[table["role"] == "competitor", ["name", "lat"]].to_numpy().tolist())

    assert rivals(shops=["supermarket"]) == {"Spar Vaduz": 47.14, "Coop": 47.161, "Aldi": 47.171}
    assert rivals(brands=["SPAR"]) == {"Spar Vaduz": 47.14}
    with pytest.raises(InputError, match=r"supermarket \(3\), bank \(1\)"):
        rivals()
    path.write_bytes(b"not an extract")
    with pytest.raises(InputError, match="cannot be read"):
        rivals(shops=["supermarket"])


@needs_shared
def test_ohio_promises_about_what_its_tracts_give():
    tables = pd.read_csv(realism.STORES), pd.read_csv(realism.TRACTS)
    ratio, _ = realism.measure("OH", *tables, time_limit=2)
    assert 0.75 < ratio < 1.3
