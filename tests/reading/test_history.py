"""Demand histories as pivot tables and tills write them."""

import io

import pandas as pd
import pytest

from drbp import InputError, load_study
from drbp.reading import read_scenarios, write_study
from tests.reading.tables import from_uploads, read, refusal, warnings_of

TOWNS = "id,lat,lon\nAsh,41,-88\nElm,42,-88\n"
ALONE = {"locations": TOWNS, "distances": None}
SALES = {"Ash": [10, 12, 11, 13], "Elm": [20, 25, 21, 22]}


def history(text, **options):
    return read(**ALONE | options, demand=text).demand.to_dict("list")


@pytest.mark.parametrize(
    "text",
    [
        "id,Stores,Pop 2020,Jan,Feb,Mar,Apr,Target\nAsh,1,900,10,12,11,13,12\n"
        "Elm,2,800,20,25,21,22,22",
        "id,W1,W2,H1,W3,W4,H2,Year\nAsh,10,12,22,11,13,24,46\nElm,20,25,45,21,22,43,88",
        "id,2024-01,2024-02,2024-03,2024 Q1,2024-04,2024\nAsh,10,12,11,33,13,46\n"
        "Elm,20,25,21,66,22,88",
        "id,Jan,Feb,Mar,Apr,Q1,Growth\nAsh,10,12,11,13,33,5%\nElm,20,25,21,22,66,1%",
        "Row Labels,Ash,Elm\nQtr1,33,66\nJan,10,20\nFeb,12,25\nMar,11,21\nQtr2,13,22\nApr,13,22",
        ",2023,,2024,\nid,Nov,Dec,Nov,Dec\nAsh,10,12,11,13\nElm,20,25,21,22",
        "id,2023,,2024,\n,Nov,Dec,Jan,Feb\nAsh,10,12,11,13\nElm,20,25,21,22",
        "id,Wk 1,Wk 2,Wk 3,Wk 4,Homes\nAsh,10,12,11,13,12\nElm,20,25,21,22,23",
        "Month,Ash,Elm\nHomes,900,800\nJan,10,20\nFeb,12,25\nMar,11,21\nApr,13,22",
        "Area,Town,Jan,Feb,Mar,Apr\nN,Ash,10,12,11,13\nN Total,,10,12,11,13\nS,Elm,20,25,21,22",
        "Row Labels,Sum of Units\nAsh,46\na,10\nb,12\nc,11\nd,13\nElm,88\na,20\nb,25\nc,21\nd,22\n"
        "Grand Total,134",
        "Unnamed: 0,week,Ash,Elm\n0,a,10,20\n1,b,12,25\n2,c,11,21\n3,d,13,22",
        "town,month,units\nAsh,Jan,10\n,Feb,12\n,Mar,11\n,Q1,33\n,Apr,13\nAsh Total,,46\n"
        "Elm,Jan,20\n,Feb,25\n,Mar,21\n,Q1,66\n,Apr,22\nElm Total,,88",
    ],
)
def test_only_periods_are_periods(text):
    assert history(text) == SALES


def test_a_period_with_a_name_of_its_own_stays():
    text = "id,Base,S1,S2,S3\nAsh,10,12,11,13\nElm,20,25,21,22"
    assert history(text) == SALES
    assert "'Base' was read as a period" in warnings_of(read(**ALONE, demand=text))


@pytest.mark.parametrize(
    "headers, asks",
    [
        ("Net Units,Value", True),
        ("Cartons,Amount", True),
        ("Units Sold,Units Returned", True),
        ("Unit Sales,Dollar Sales", True),
        ("Qty,Unit Price", False),
        ("demand,Value", False),
    ],
)
def test_which_column_is_the_demand(headers, asks):
    text = f"date,town,{headers}\na,Ash,1,50\nb,Ash,2,60\n"
    first, second = headers.split(",")
    if asks:
        assert f"which of {first!r}, {second!r} hold the demand" in refusal(**ALONE, demand=text)
    else:
        study = read(**ALONE, demand=text)
        assert list(study.demand["Ash"]) == [1, 2]
        assert any(f"columns not used: {second!r}" in note for note in study.warnings)


def test_which_column_is_the_place():
    text = "Geo,Week,Units\nx,1,5\ny,1,6\nx,2,7\ny,2,8\n"
    assert 'put location = "Geo"' in refusal(**ALONE, demand=text)
    assert history(text.replace("x", "Ash").replace("y", "Elm")) == {"Ash": [5, 7], "Elm": [6, 8]}
    both = "week,store,town,units\n1,Ash,Elm,5\n1,Elm,Ash,6\n"
    assert "could each be the location" in refusal(**ALONE, demand=both)


TILL = """time,town,qty
2024-03-01T09:01:07Z,Ash,4
2024-03-01T09:05:00Z,Elm,20
2024-03-01T17:30:00Z,Ash,7
2024-03-01T17:31:00Z,Ash,-1
2024-03-02T08:00:00Z,Ash,12
2024-03-02T08:10:00Z,Elm,25
"""


def test_a_tills_lines_add_up_by_day_less_their_returns():
    study = read(**ALONE, demand=TILL, choices={"repeats": "sum"})
    assert study.demand.to_dict("list") == {"Ash": [10, 12], "Elm": [20, 25]}
    assert "a period is one day" in warnings_of(study)
    assert 'repeats = "sum"' in refusal(**ALONE, demand=TILL.replace("-1\n", "1\n"))
    message = refusal(**ALONE, demand=TILL.replace("-1\n", "-12\n"), choices={"repeats": "sum"})
    assert "row 5, column 'qty': '-12' is negative, and so is its period's sum" in message


def test_hours_that_every_place_has_are_periods():
    rows = (f"2024-03-01 {hour}:00,{town},{hour}" for hour in (10, 11) for town in SALES)
    study = read(**ALONE, demand="time,town,qty\n" + "\n".join(rows))
    assert len(study.demand) == 2 and "each time of day" in warnings_of(study)


WEEKS = "day,Ash\n2024-01-01,1\n2024-01-08,2\n"
NAMESAKES = "week,city,state,units\n1,Salem,OR,5\n1,Salem,MA,7\n2,Salem,OR,6\n2,Salem,MA,8\n"


def test_towns_of_one_name_stay_apart():
    both = "city,state,lat,lon\nSalem,Oregon,45,-123\nSalem,Massachusetts,42.5,-71\n"
    apart = {"Salem, Oregon": [5, 6], "Salem, Massachusetts": [7, 8]}
    assert history(NAMESAKES, locations=both) == apart
    assert history("city,state,W1,W2\nSalem,OR,5,6\nSalem,MA,7,8\n", locations=both) == apart
    summed = {"repeats": "sum", "unknown": "drop"}
    one = both.rpartition("Salem")[0]
    assert history(NAMESAKES, locations=one, choices=summed) == {"Salem": [5, 6]}
    unsaid = {"locations": "id,lat,lon\nSalem,45,-123\n", "distances": None}
    assert "do not say which is theirs" in refusal(**unsaid, demand=NAMESAKES, choices=summed)
    assert list(read(locations=None, distances=None, demand=NAMESAKES).locations["lon"] < -100) == [
        True,
        False,
    ]


def test_rounded_ids():
    message = refusal(**ALONE, demand="date,zone,units\na,4.84530E+10,1\n")
    assert "a spreadsheet has rounded the id" in message and "Add it" not in message
    twice = "id,lat,lon\n1.2E+14,1,2\n1.2E+14,3,4\n"
    assert "a spreadsheet has rounded" in refusal(locations=twice, demand=None, distances=None)


@pytest.mark.parametrize(
    "files, words",
    [
        ({"demand": "week,town,Units ('000)\na,Ash,1\n"}, "was read as written, with no scaling"),
        ({"demand": "Sales in millions\n\nweek,Ash\na,1\n"}, "'Sales in millions'"),
        (
            {"locations": "id,x,y,Rent per year\nAsh,0,0,9\n", "demand": WEEKS},
            "is per year, and was read as written; the history has a figure for each week",
        ),
        (
            {"locations": "id,x,y,Rent/year,Capacity (weekly)\nAsh,0,0,9,9\n", "demand": None},
            "'Rent/year' is per year",
        ),
        (
            {"locations": "id,x,y,Weekly capacity\nAsh,0,0,9\n", "demand": None},
            "'Weekly capacity' was not used, but could serve as capacity",
        ),
    ],
)
def test_units_in_headers(files, words):
    assert words in warnings_of(read(**ALONE | files))


def test_a_mapping_that_no_longer_fits_is_an_error(tmp_path):
    study = read(
        **ALONE,
        demand="week,town,Cartons,Amount\na,Ash,1,9\nb,Ash,2,9\n",
        choices={"demand": "Cartons"},
        of="demand",
    )
    renamed = "week,town,Amount\na,Ash,9\nb,Ash,9\n"
    write_study(study, tmp_path)
    with (tmp_path / "study.toml").open("a") as settings:
        settings.write('[columns.demand]\ndemand = "Cartons"\n[columns.locations]\nlat = "lat"\n')
    for attempt in (
        lambda: load_study(tmp_path, demand=io.StringIO(renamed)),
        lambda: read_scenarios(study, io.StringIO(renamed)),
        lambda: from_uploads({"sales.csv": renamed}, study),
    ):
        with pytest.raises(InputError, match="has no column 'Cartons', which the study gives"):
            attempt()
    ours = io.StringIO(renamed.replace("Amount", "demand"))
    assert list(load_study(tmp_path, demand=ours).demand["Ash"]) == [9, 9]


def test_frames_series_and_other_types(tmp_path):
    write_study(read(**ALONE, demand=None), tmp_path)
    wide = pd.DataFrame(SALES).rename_axis(index="week", columns="town")
    pivot = wide.stack().rename("units").reset_index().pivot_table(["units"], "week", "town")
    for demand in (wide, wide.stack().rename("units"), pivot):
        assert load_study(tmp_path, demand=demand).demand.to_dict("list") == SALES
    for other in (SALES, wide.to_numpy(), b"week,Ash", 7):
        with pytest.raises(InputError, match="Give a path, an open file or a pandas DataFrame"):
            load_study(tmp_path, demand=other)


def test_no_header():
    assert "has no header row" in refusal(**ALONE, demand="2024-01-01,Ash,1\n2024-01-08,Ash,2\n")
