"""Faulty tables are refused with the file, the row, the column and the value."""

import io
import zipfile

import numpy as np
import pytest

from drbp import InputError
from drbp.reading._advice import advise
from drbp.reading.parsing import _limits
from drbp.reading.parsing._source import Source
from drbp.study._checks import study_problems
from tests.reading.tables import CLEAN, DEMAND, LOCATIONS, read, refusal, workbook


@pytest.mark.parametrize(
    "kind, old, new, message",
    [
        ("locations", "S2,", "S1,", "row 3, column 'id': the id 'S1' is also in row 2"),
        ("locations", "S2,", ",", "row 3, column 'id': the cell is blank"),
        ("locations", "15000", "15O00", "row 2, column 'opening_cost': '15O00' is not a number"),
        ("locations", "15000", "15k", "row 2, column 'opening_cost': '15k' is not a number"),
        ("locations", "15000", "1.5m", "row 2, column 'opening_cost': '1.5m' is not a number"),
        ("locations", "15000", "1500l", "row 2, column 'opening_cost': '1500l' is not a number"),
        ("locations", ",4.5", ",45%", "row 2, column 'margin': '45%' is not a number"),
        ("locations", "15000", "15,000", "row 2 has 9 fields, and the header has 8"),
        ("locations", "2400", "2,400", "row 4 has 9 fields, and the header has 8"),
        ("locations", 'South"', "South", "row 3: a quotation mark is unclosed"),
        ("locations", "competitor", "store", "row 4, column 'role': 'store' is not a role"),
        ("locations", "41.525", "41.5.25", "row 3, column 'lat': '41.5.25' is not a coordinate"),
        ("locations", "41.525", "41.525 E", "row 3, column 'lat': '41.525 E' is not a coordinate"),
        ("locations", "margin", "Capacity", "row 1: the columns 'capacity', 'Capacity' could each"),
        ("demand", "980", "-980", "row 4, column '007': '-980' is negative"),
        ("demand", "980", "(980)", "row 4, column '007': '(980)' is negative"),
        ("demand", "980", "#REF!", "row 4, column '007': '#REF!' is not a number"),
        ("demand", "980", '"9,8"', "row 4, column '007': '9,8' has another decimal mark"),
        ("demand", "week,007", "week,008", "row 1, column 2: there is demand for '008'"),
        ("demand", "060750479.10", "007", "row 1, column 3: the location '007' is there twice"),
        ("demand", "01-15", "01-08", "row 4, column 'week': the period '2024-01-08' is there"),
        ("demand", "01-15", "02-30", "row 4, column 'week': '2024-02-30' is not a date"),
        ("distances", ",30", ",", "row 4, column 'distance': the cell is blank"),
        ("distances", "20\nS2,007,30", "20 km\nS2,007,30 mi",
         "row 4, column 'distance': '30 mi' is not in km"),
        ("distances", "S2,007", "S1,007", "row 4: 'S1' to '007' is 30, but is given earlier"),
    ],
)  # fmt: skip
def test_a_fault_is_named(kind, old, new, message):
    assert f"{kind}.csv, {message}" in refusal(**{kind: CLEAN[kind].replace(old, new)})


def test_a_blank_coordinate_matters_only_without_a_distance_table():
    text = LOCATIONS.replace("41.525", "")
    assert "row 3, column 'lat': the coordinate of 'S2' is blank" in refusal(
        locations=text, distances=None
    )
    assert study_problems(read(locations=text)) == []


def test_rows_are_counted_as_the_file_has_them_and_all_faults_come_at_once():
    message = refusal(
        locations="Title\n\n" + LOCATIONS.replace("15000", "x").replace("41.525", "y"),
        demand=DEMAND.replace("980", "z"),
    )
    assert [line.split(":")[0] for line in message.splitlines()] == [
        "locations.csv, row 5, column 'lat'",
        "locations.csv, row 4, column 'opening_cost'",
        "demand.csv, row 4, column '007'",
    ]


def test_a_misspelt_column_is_not_passed_over_in_silence():
    text = LOCATIONS.replace("capacity", "capcity")
    assert "columns not used: 'capcity'" in read(locations=text).warnings[0]
    assert read(locations=text, choices={"capacity": "capcity"}).locations["capacity"][0] == 1200


def test_gaps_are_said_and_treated_as_told():
    text = DEMAND.replace("1350", "n/a")
    study = read(demand=text)
    assert list(study.demand.index) == ["2024-01-01", "2024-01-15"]
    assert "row 3, column '007': the demand is blank" in study.warnings[0]
    filled = [read(demand=text, choices={"gaps": how}).demand.iat[1, 0] for how in ("zero", "mean")]
    assert filled == [0, (1200.5 + 980) / 2]
    assert np.isnan(read(demand=text, draft=True).demand.iat[1, 0])
    assert "say what a gap means" in refusal(demand=text.replace("700", ""))


def test_unknown_places_can_be_left_out_or_added():
    text = DEMAND.replace("060750479.10", "Midwest")
    assert list(read(demand=text, choices={"unknown": "drop"}).demand) == ["007"]
    assert read(demand=text, choices={"unknown": "add"}).locations["id"].iloc[-1] == "Midwest"


def test_limits():
    with pytest.raises(InputError, match="101 MB, and the limit is 100"):
        Source("big.csv", bytes(_limits.FILE_MEGABYTES * _limits.MEGABYTE + 1))
    many = "id,x\n" + "".join(f"P{n},0\n" for n in range(_limits.LOCATIONS + 1))
    assert "20,001 locations, and the limit is 20,000" in refusal(locations=many)
    long = "period,007\n" + "".join(f"{n},1\n" for n in range(_limits.PERIODS + 1))
    assert "10,001 periods, and the limit is 10,000" in refusal(demand=long)
    assert "cells or more" in refusal(demand="a,b\n" * 9000 + "," * 2000)

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sheet.xml", bytes((_limits.UNPACKED_MEGABYTES + 1) * _limits.MEGABYTE))
    assert "301 MB when unpacked" in refusal(demand=packed.getvalue())


@pytest.mark.parametrize(
    "content, message",
    [
        (b"\n", "is empty"),
        (b"id,lat\n", "has a header but no rows"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as xlsx"),
        (workbook(Data=[["id", "x"], ["a", 1]])[:900], "is damaged"),
        (b'{"type": "FeatureCollection", "features": [', "not valid JSON"),
        (b"[[1, 2]]", "not a GeoJSON FeatureCollection"),
    ],
    ids=range(6),
)
def test_what_is_no_table(content, message):
    assert message in refusal(locations=content)


SCRAPS = [*',;\t"\n\r.-e0 9/:(\0', "é", "Total", "nan", "inf", "1e999", "=1+1", "007", "week", "²"]


@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_table_is_read_or_refused_and_never_crashes(seed):
    random, refused = np.random.default_rng(seed), 0
    layouts = [
        *CLEAN.items(),
        ("demand", "date,place,demand\n1/13/24,007,5\n1/20/24,007,6\n1/13/24,S1,7\n1/20/24,S1,8\n"),
        ("distances", ",007,060750479.10\nS1,1,2\nS2,3,4\nR1,5,6\n"),
    ]
    for kind, text in layouts * 4:
        for _ in range(random.integers(1, 5)):
            start = random.integers(len(text) + 1)
            end = start + random.choice([0, 0, 1, 3, 20, 200])
            text = text[:start] + SCRAPS[random.integers(len(SCRAPS))] + text[end:]
        try:
            study = read(**{kind: text}, draft=bool(random.integers(2)))
        except InputError as error:
            refused += 1
            assert ".csv" in error.problems[0]
        else:
            assert all(isinstance(text, str) for text in study_problems(study))
            assert all(advice.message for advice in advise(study))
    assert refused


@pytest.mark.parametrize("seed", range(3))
def test_a_stray_letter_in_any_number_is_traced_to_its_cell(seed):
    random = np.random.default_rng(seed)
    for _ in range(10):
        rows = [line.split(",") for line in DEMAND.splitlines()]
        row, column = random.integers(1, 4), random.integers(1, 3)
        text = rows[row][column]
        at = random.integers(len(text) + 1)
        rows[row][column] = typo = text[:at] + random.choice(list("OolItmk%?*/")) + text[at:]
        message = refusal(demand="\n".join(map(",".join, rows)))
        assert f"row {row + 1}, column {rows[0][column]!r}: {str(typo)!r}" in message
