"""Distance tables as routers and GIS programs write them."""

import numpy as np
import pandas as pd
import pytest

from drbp import solve
from drbp.reading import advise
from drbp.study import distance_matrix, study_problems
from tests.reading.tables import from_uploads, read, refusal, warnings_of

STORES = "id,lat,lon,role,opening_cost,margin\n{},50,8,candidate,10,1\n{},50,9,competitor,,\n"
ZONES = "id,lat,lon,demand_mean,demand_sd\n{},50,8.1,100,0\n{},50,8.4,200,0\n{},50,8.9,400,0\n"
TRIPS = [[7, 30, 65], [64, 43, 8]]
NAMES = ("Mall - East", "Rival"), ("Ash", "Elm", "Oak")
NUMBERED = ("2", "1"), ("3", "1", "2")


def files(distances, ids=NAMES):
    locations = [STORES.format(*ids[0]), ZONES.format(*ids[1])]
    return {"locations": locations, "demand": None, "distances": distances}


def lines(header, row, ids=NAMES, skip=lambda trip: False):
    """`row` has site, place and trip, and s and p for their row numbers."""
    return f"{header}\n" + "".join(
        row.format(site=site, place=place, trip=TRIPS[s][p], s=s + 1, p=p + 1) + "\n"
        for s, site in enumerate(ids[0])
        for p, place in enumerate(ids[1])
        if not skip(TRIPS[s][p])
    )


def trips(study):
    ids = study.locations["id"].tolist()
    return distance_matrix(study, ids[:2], ids[2:]).tolist()


PLAIN = lines("site,location,distance", "{site},{place},{trip}")


@pytest.mark.parametrize(
    "text",
    [
        lines(
            "OBJECTID,OriginOID,DestinationOID,DestinationRank,Total_TravelTime,Shape_Length,"
            "OriginName,DestinationName",
            "{s}{p},{p},{s},{s},{trip},0.5,{place},{site}",
        ),
        lines("Name,OriginID,DestinationID,Total_Minutes", "{site} - {place},{s},{p},{trip}"),
        lines('"","from_id","to_id","travel_time_p50"', '"{s}{p}","{place}","{site}",{trip}'),
        lines("Route,Minutes", "{place} to {site},{trip}"),
        lines("site,location,site_name,location_name,distance", "{s},{p},{site},{place},{trip}"),
        lines("InputID,TargetID,Distance", "{site},{place},{trip}"),
        lines("a,b,departure_time,drive_mins", "{site},{place},08:00:00,{trip}"),
        lines("site,location,duration", "{site},{place},PT{trip}M"),
        PLAIN + "Ash,Elm,\nOak,Ash,NA\n",
        '"Ash","Elm","Oak"\n"Mall - East",7,30,65\n"Rival",64,43,8\n',
        '"Ash" "Elm" "Oak"\n"Mall - East" 7 30 65\n"Rival" 64 43 8\n',
        '"","store","Ash","Elm","Oak"\n"1","Mall - East",7,30,65\n"2","Rival",64,43,8\n',
        "Unnamed: 0,Mall...East,Rival,zone\n0,7,64,Ash\n1,30,43,Elm\n2,65,8,Oak\n",
        ",Ash,Elm,Oak\nMall - East,0:07:00,00:30:00,1:05:00\nRival,1:04:00,0:43:00,0:08:00\n",
        ",Ash,Elm,Oak\nMall - East,7 mins,30 mins,1 hour 5 mins\nRival,1 h 4 min,43 min,480s\n",
        ",Ash,Elm,Oak\nMall - East,0 days 00:07:00,0:30:00,1:05:00\nRival,1:04:00,43:00,8:00\n",
    ],
)
def test_layouts_of_routers(text):
    assert trips(read(**files(text))) == TRIPS
    given = {"a.csv": STORES.format(*NAMES[0]), "b.csv": ZONES.format(*NAMES[1]), "distances": text}
    assert trips(from_uploads(given)) == TRIPS


@pytest.mark.parametrize(
    "text",
    [
        lines("site,location,distance", "{site},{place},{trip}", NUMBERED),
        lines("from,to,minutes", "{place},{site},{trip}", NUMBERED),
        lines(
            "OriginOID,DestinationOID,OriginName,DestinationName,DestinationRank,Total_Time",
            "{s},{p},{site},{place},{p},{trip}",
            NUMBERED,
        ),
        '"","store","X3","X1","X2"\n"1",2,7,30,65\n"2",1,64,43,8\n',
    ],
)
def test_stores_and_zones_that_are_both_numbered_from_one(text):
    study = read(**files(text, NUMBERED))
    assert list(study.locations["id"][1:3]) == ["1", "locations: 3"]
    assert trips(study) == TRIPS


def test_row_numbers_that_fit_as_well_as_the_ids_are_asked_about():
    ids = (NUMBERED[0], NAMES[1])
    text = lines("OriginID,OriginName,DestinationName,km", "{s},{site},{place},{trip}", ids)
    assert "'OriginID', 'OriginName' both fit" in refusal(**files(text, ids))
    assert trips(read(**files(text.replace("OriginName", "site"), ids))) == TRIPS
    assert trips(read(**files(text, ids), choices={"site": "OriginName"}, of="distances")) == TRIPS


def test_the_measure_is_named_with_its_unit_or_asked_for():
    one = read(**files(lines("from,to,Total_Miles", "{site},{place},{trip}")))
    assert "read 'Total_Miles' as the distance, in miles" in one.warnings[0]
    two = lines("from,to,Total_Kilometers,Total_Minutes", "{site},{place},1,{trip}")
    assert "'Total_Kilometers', 'Total_Minutes' could each be" in refusal(**files(two))
    assert trips(read(**files(two), settings={"distance_unit": "min"})) == TRIPS
    other = read(
        **files(lines("from,to,miles", "{site},{place},1")), settings={"distance_unit": "km"}
    )
    assert "is in miles, but the study's distance_unit is km" in warnings_of(other)


def test_columns_are_added_up_and_ids_are_joined():
    text = lines("site,tree,n,walk,drive", "{site},{place},1,1,{trip}")
    given = files(text, (NAMES[0], [f"{name}-1" for name in NAMES[1]]))
    study = read(
        **given, choices={"location": "tree + n", "distance": "walk + drive"}, of="distances"
    )
    assert trips(study) == (np.array(TRIPS) + 1).tolist()


def test_a_time_with_one_colon_is_asked_about():
    text = PLAIN.replace(",7\n", ",0:07\n").split("\n")[0:2]
    assert "'0:07' may be hours and minutes" in refusal(**files("\n".join(text)))
    for clock, minutes in (("h:mm", 7), ("mm:ss", 7 / 60)):
        study = read(**files("\n".join(text)), choices={"clock": clock})
        assert study.distances.at[0, "distance"] == pytest.approx(minutes)
    assert "'30' is not a time like the rest" in refusal(
        **files(PLAIN.replace(",7\n", ",0:07:00\n"))
    )


@pytest.mark.parametrize("far", [None, "", "NA", "Inf", "inf", "NULL"])
def test_pairs_beyond_a_cutoff(far):
    text = lines(
        "from_id,to_id,time", "{site},{place},{trip}", skip=lambda t: far is None and t > 40
    )
    for trip in (65, 64, 43):
        text = text.replace(f",{trip}\n", f",{far}\n")
    settings = {"max_distance": 40.0}
    study = read(**files(text), settings=settings)
    assert trips(study) == [[7, 30, np.inf], [np.inf, np.inf, 8]]
    assert solve(study).profit == pytest.approx(100 + 200 - 10)
    if far not in ("Inf", "inf"):
        assert "3 of the pairs" in warnings_of(study)
        assert "set max_distance to it" in refusal(**files(text))
        assert trips(read(**files(text), choices={"missing": "unreachable"})) == trips(study)
        draft = read(**files(text), draft=True)
        (fix,) = advise(draft)[0].fixes.values()
        assert trips(fix()) == trips(study)


def test_a_store_added_later_is_not_out_of_reach():
    base = read(**files(PLAIN), settings={"max_distance": 40.0})
    study = from_uploads({"rivals.csv": "name,lat,lon\nNew,50,8.2\n"}, base)
    assert "'New' to 'Ash' is missing" in study_problems(study)[0]


def test_ids_that_do_not_match_are_shown_from_each_side():
    message = refusal(**files(lines("site,location,distance", "{site},Z{p},{trip}")))
    assert "It has 'Z1', 'Z2', 'Z3'" in message and "nothing for 'Ash', 'Elm', 'Oak'" in message
    assert "It has 'V1', 'V2', 'V3'" in refusal(**files(",V1,V2,V3\nRival,1,2,3\n"))
    numbered = lines("IN_FID,NEAR_FID,NEAR_DIST", "{s},{p},{trip}")
    assert "ids, such as 'Mall - East'" in refusal(**files(numbered))
    typo = files(PLAIN.replace("Elm", "Elk"))
    assert "It has 'Elk'" in refusal(**typo, settings={"max_distance": 40.0})


@pytest.mark.parametrize("text", [PLAIN.partition("\n")[2], "7,30,65\n64,43,8\n"])
def test_no_header(text):
    assert "has no header row" in refusal(**files(text))


@pytest.mark.parametrize(
    "change, settings, words",
    [
        ({}, {"max_distance": 5.0}, "max_distance = 5 is below every distance (the shortest is 7)"),
        ({}, {"max_distance": 20.0}, "'Elm' has no store within max_distance = 20"),
        ({64: 0}, {}, "from 'Rival' to 'Ash' is 0, although their coordinates are 64 km apart"),
        ({7: np.inf}, {}, "no route from 'Mall - East' to 'Ash', although"),
    ],
)
def test_distances_that_do_not_fit(change, settings, words):
    study = read(**files(PLAIN), settings=settings)
    (advice,) = advise(study.replace(distances=study.distances.replace({"distance": change})))
    assert words in advice.message


def test_a_zero_within_a_zone_and_a_fitting_cutoff_pass():
    study = read(**files(PLAIN.replace(",7\n", ",0\n")), settings={"max_distance": 35.0})
    assert advise(study) == []


def test_degrees_and_metres_as_x_and_y():
    def flat(points, **settings):
        table = pd.DataFrame(points, columns=["X", "Y"]).rename_axis("id")
        return read(locations=table.to_csv(), demand=None, distances=None, settings=settings)

    quito = [(-78.52, -0.23), (-78.45, -0.11), (-78.55, -0.31)]
    assert "look like longitude and latitude" in advise(flat(quito))[0].message
    study = flat(quito, max_distance=10.0)
    assert study.locations.at[0, "lon"] == -78.52 and "look like degrees" in warnings_of(study)
    toy = flat([(1.5, 9.5), (8, 6), (4, 7.2)], max_distance=20.0)
    assert toy.locations["lat"].isna().all() and advise(toy) == []
    assert "look like metres" in advise(flat([(530_000, 180_000), (541_000, 172_000)]))[0].message
