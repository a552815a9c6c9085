"""Lists of stores and places, national files, and the columns that came after format 1."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from drbp import InputError, load_study
from drbp.reading import Area, Source, read_places, read_visits, study_workbook, write_study
from drbp.reading.formats import _delimited
from drbp.reading.parsing import _limits
from drbp.study import COLUMNS, ROLES, SETTINGS, fingerprint, stated_settings
from tests.reading.tables import LOCATIONS, from_uploads, read, refusal, uploads, warnings_of
from tests.shared import SHARED, needs_shared

ALONE = {"demand": None, "distances": None}
RIVALS = {"role_for_all": "competitor"}


def table(text, **options):
    return read(locations=text, **ALONE | options).locations


@pytest.mark.parametrize("statuses", [("Open", "Proposed"), ("New", "New"), ("Existing", "Closed")])
def test_a_rivals_status_is_not_our_role(statuses):
    text = "name,lat,lon,Status\nA,41,-88,{}\nB,42,-88,{}\n".format(*statuses)
    for study in (
        read(locations=text, **ALONE, choices=RIVALS),
        from_uploads({"rivals.csv": text}),
    ):
        assert list(study.locations["role"]) == ["competitor"] * 2
        assert ("'Status' holds" in warnings_of(study)) == (statuses[0] != statuses[1])
    kept = table(
        text.replace("B,42,-88,", "B,42,-88,Not "),
        choices=RIVALS | {"keep": f"status = {statuses[0]}"},
    )
    assert list(kept["id"]) == ["A"]


@pytest.mark.parametrize(
    "text, ids",
    [
        ("name,city,lat,lon\nMart,Ada,41,-88\nMart,Bly,42,-88\n", ["Mart, Ada", "Mart, Bly"]),
        ("name,state,lat,lon\nMart,IL,41,-88\nMart,IL,42,-88\n", ["Mart 1", "Mart 2"]),
        ("name,lat,lon\nMart,41,-88\n,42,-88\n", ["Mart", "locations 1"]),
        ("lat,lon\n41,-88\n42,-88\n", ["locations 1", "locations 2"]),
        ("name,lat,lon\nTotal,41,-88\nTotal Wine,42,-88\nGrand Total,,\n", ["Total", "Total Wine"]),
        ("name,city,state\nTotal Wine,Cicero,IL\nTotal,,\n", ["Total Wine"]),
        ('name,address\nMart,"1 Elm St, Cicero, IL 60804"\n', ["Mart"]),
    ],
)
def test_store_lists(text, ids):
    stores = table(text, choices=RIVALS)
    assert list(stores["id"]) == ids and stores["lat"].between(41, 42).all()


def test_a_row_that_is_there_twice_is_no_second_store():
    text = "name,lat,lon\nMart,41,-88\nMart,41,-88\n"
    assert "is also in row 2" in refusal(locations=text, **ALONE, choices=RIVALS)


def test_no_header():
    assert "has no header row" in refusal(
        locations="7,Mart,41.5,-88.25\n8,Co,42.5,-88.5\n", **ALONE
    )


def test_the_id_is_whichever_column_the_history_uses():
    text = (
        "ZCTA5CE20,ALAND20,INTPTLAT20,INTPTLON20\n01001,7,+42.06,-072.62\n01002,9,+42.36,-072.45\n"
    )
    zones = read(locations=text, demand="week,1001,1002\na,7,9\n", distances=None).locations
    assert zones[["id", "lon"]].to_numpy().tolist() == [["01001", -72.62], ["01002", -72.45]]


def test_columns_are_added_up_and_ids_are_joined():
    text = "a,b,x,y,web,shop\n1,12,0,0,5,6\n11,2,1,1,7,\n"
    study = read(locations=text, **ALONE, choices={"id": "a + b", "demand_mean": "web + shop"})
    assert study.locations[["id", "demand_mean"]].to_numpy().tolist() == [["1-12", 11], ["11-2", 7]]
    assert "in row 3, a part of 'web + shop' is blank" in warnings_of(study)
    assert "Name one column" in refusal(locations=text, **ALONE, choices={"id": "a", "x": "x + y"})


def test_namesakes_in_two_files_stay_apart():
    texts = [f"city,state,population\nSalem,{state},1\n" for state in ("OR", "MA")]
    assert list(table(texts)["id"]) == ["Salem, OR", "Salem, MA"]


@pytest.fixture(scope="module")
def nation():
    """Laid out as the Census Bureau's centres of population, with more rows than a study takes."""
    rows = [f"06,001,{n:06},10,+37.{n:05},-122.0" for n in range(20_001)]
    rows += ["48,453,000101,4000,+30.3,-097.7", "48,201,000101,5000,+29.8,-095.4"]
    text = "STATEFP,COUNTYFP,TRACTCE,POPULATION,LATITUDE,LONGITUDE\n" + "\n".join(rows)
    return Source("centres.txt.gz", gzip.compress(text.encode("utf-8-sig"), 1))


@pytest.mark.parametrize(
    "selection, count",
    [
        ({"keep": {"state": "Texas"}}, 2),
        ({"keep": "STATEFP != 6; COUNTYFP = 453, 999*"}, None),
        ({"keep": "state = TX; county = Travis"}, 1),
        ({"keep": "GEOID = 48453*"}, 1),
        ({"within": Area.circle(30, -98, 50)}, 1),
        ({"within": lambda lat, lon: lon > -100}, 2),
    ],
)
def test_one_part_of_a_national_file(nation, selection, count):
    if count is None:
        with pytest.raises(InputError, match=r"no row with '999\*' under 'COUNTYFP', which holds"):
            read_places(nation, **selection)
    else:
        tracts = read_places(nation, **selection).locations
        assert (len(tracts), tracts.at[0, "id"]) == (count, "48453000101")


def test_a_national_study_keeps_the_demand_and_distances_of_its_part(tmp_path, nation):
    (tmp_path / nation.name).write_bytes(nation.content)
    (tmp_path / "stores.csv").write_text("id,STRSTATE,role\nA,TX,candidate\nB,CA,candidate\n")
    (tmp_path / "demand.csv").write_text("week,1400000US48453000101,6001000001\na,1,2\nb,3,4\n")
    (tmp_path / "roads.csv").write_text(",48453000101,06001000001\nA,5,\nB,,6\n")
    (tmp_path / "study.toml").write_text(
        f'[files]\nlocations = ["stores.csv", "{nation.name}"]\ndemand = "demand.csv"\n'
        'distances = "roads.csv"\n'
    )
    with pytest.raises(InputError, match=r"20,003 locations.*Keep one state"):
        load_study(tmp_path)
    study = load_study(tmp_path, keep={"state": "TX"})
    assert study.demand.to_dict("list") == {"48453000101": [1, 3]}
    assert study.distances.to_numpy().tolist() == [["A", "48453000101", 5]]
    assert study.column_map["locations_2"] == {"keep": "state = TX"}
    with (tmp_path / "study.toml").open("a") as settings:
        settings.write('[columns.locations]\nkeep = {STRSTATE = "TX"}\n')
        settings.write('[columns.locations_2]\nwithin = "box 25 -107 37 -93"\n')
    assert fingerprint(load_study(tmp_path)) == fingerprint(study)


@needs_shared
def test_texas_from_the_raw_files():
    texas = {"keep": {"state": "Texas"}}
    stores = next((SHARED / "raw/us-stores").glob("*walmart*"))
    assert len(read_places(stores, role="competitor", **texas).locations) == 315
    tracts = read_places(SHARED / "raw/us-census/tract2020.csv.gz", **texas).locations
    assert tracts["population"].sum() == 29_145_505  # The state's count in the 2020 census.


def test_areas():
    lat, lon = np.array([(0.5, 179.5), (0.5, -179.5), (0.9, -179.05), (0.5, 0)]).T
    corners = [(0, 179), (0, -179), (1, 179.9), (1, 179)]
    for area, inside in (
        (Area.box(0, 179, 1, -179), [1, 1, 1, 0]),
        (Area.circle(0.5, 180, 56), [1, 1, 0, 0]),  # Half a degree is 55.6 km.
        (Area.circle(0.5, 180, 55), [0, 0, 0, 0]),
        (Area.polygon([(0, 179), (0, -178.5), *corners[2:]]), [1, 1, 0, 0]),
    ):
        assert Area.parse(str(area)).holds(lat, lon).tolist() == list(map(bool, inside))
    for text in ("Texas", "box 1 2 3", "box 5 0 4 1", "circle 95 0 1"):
        with pytest.raises(InputError, match="is not an area"):
            Area.parse(text)


def with_columns(**columns):
    return pd.read_csv(io.StringIO(LOCATIONS), dtype=str).assign(**columns).to_csv(index=False)


@pytest.mark.parametrize(
    "columns",
    [
        {"brand": "Mart", "Area": 900, "Floor area (m2)": 80, "Capex": 5},
        {"Plot": "corner", "Investment": 2e6, "Attraction": 3, "Min distance": 2},
        {"attractiveness": "high", "Status": "Existing"},
    ],
)
def test_a_study_of_format_1_keeps_its_answer_whatever_else_its_file_holds(columns):
    study = read(locations=with_columns(**columns))
    assert fingerprint(study) == fingerprint(read())
    assert all(
        any(repr(name) in text for text in study.warnings) for name in columns.keys() - {"brand"}
    )


def test_newer_columns_are_read_where_the_study_is_newer_and_floor_area_only_on_request():
    text = with_columns(**{"Plot": "corner", "Investment ($)": 5, "Sales area sq ft": 80})
    study = read(locations=text, settings={"customers": "huff"})
    assert study.locations.loc[0, ["plot", "investment"]].tolist() == ["corner", 5]
    assert study.locations["attractiveness"].isna().all()
    said = "\n".join(study.warnings)
    assert 'attractiveness = "Sales area sq ft"' in said
    assert "at most one opens" in warnings_of(read(locations=with_columns(plot="corner")))
    told = read(locations=text, choices={"attractiveness": "Sales area sq ft"})
    assert told.locations.at[0, "attractiveness"] == 80


def unusual(setting):
    kinds = {"text": "é", "whole": 3, "number": 1.0, "range": (1.25, 2.5), "ids": ("S1",)}
    value = setting.choices[-1] if setting.choices else kinds[setting.kind]
    return 0.5 + setting.least if value == setting.default and setting.least >= 0 else value


def test_every_setting_column_and_role_survives_a_folder_and_a_workbook(tmp_path):
    study = read().replace(**{name: unusual(setting) for name, setting in SETTINGS.items()})
    blank = [name for name in COLUMNS if name not in ("id", "name", "role", "lat", "lon", "x", "y")]
    values = {name: "a" if COLUMNS[name].kind == "text" else 1.5 for name in blank}
    study = study.replace(locations=study.locations.assign(role=ROLES, **values), distances=None)
    for source in (write_study(study, tmp_path), io.BytesIO(study_workbook(study))):
        back = load_study(source)
        assert stated_settings(back) == stated_settings(study)
        pd.testing.assert_frame_equal(back.locations, study.locations)
    with pytest.raises(InputError, match="already has"):
        write_study(study, tmp_path)


VISITS = """Ort,Ziel,Size,Minutes,Bought
7,S1,80,1.5,3
7,R1,90,2.5,0
New Town,S1,80,4.5,5
New Town,R1,90,1.5,2
"""


@pytest.mark.parametrize(
    "text",
    [
        VISITS,
        ",S1,R1\n007,3,\nNew Town,5,2\n",
        "site,location,visits\nS1,007,1\nR1,007,0\nS1,007,2\nS1,New Town,5\nR1,New Town,2\n",
    ],
)
def test_visits(text):
    visits, _ = read_visits(read(), io.StringIO(text))
    assert visits.to_dict("list") == {
        "location": ["007", "007", "060750479.10", "060750479.10"],
        "site": ["S1", "R1", "S1", "R1"],
        "visits": [3, 0, 5, 2],
    }


def test_visits_in_doubt():
    whole = VISITS.replace(".5", "")
    with pytest.raises(InputError, match="which of 'Minutes', 'Bought' holds the visits"):
        read_visits(read(), io.StringIO(whole))
    assert read_visits(read(), io.StringIO(whole), {"visits": "Bought"})[0]["visits"].sum() == 10
    with pytest.raises(InputError, match="It has 'R9'"):
        read_visits(read(), io.StringIO(VISITS.replace("R1", "R9")))


def test_rows_are_kept_before_the_limit_on_cells_too(monkeypatch):
    monkeypatch.setattr(_limits, "CELLS", 500)
    monkeypatch.setattr(_delimited, "CELLS", 500)
    monkeypatch.setattr(_delimited, "_CELLS_AT_A_TIME", 100)
    rows = (f"P{n},{'TX' if n % 50 == 7 else 'OH'},{n % 50},0" for n in range(300))
    text = "Places\n\nid,state,lat,lon\n" + "\n".join(rows)
    assert "cells or more" in refusal(locations=text, **ALONE)
    wanted = [f"P{n}" for n in range(7, 300, 50)]
    assert list(table(text, choices={"keep": "state = Texas"})["id"]) == wanted
    source = Source("places.csv", text.encode())
    assert list(read_places(source, within=Area.circle(7, 0, 1)).locations["id"]) == wanted
    (upload,) = uploads({"places.csv": text})
    upload.choices["keep"] = "state = TX"
    assert list(read_places(upload).locations["id"]) == wanted
    faulty = text.replace("P257,TX,7", "P257,TX,x")
    assert "row 261, column 'lat'" in refusal(locations=faulty, **ALONE, choices=upload.choices)
