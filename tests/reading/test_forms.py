"""Every form of a table gives the clean file's study, or a message that names the cause."""

import csv
import datetime
import io
import json
import re
import unicodedata

import numpy as np
import openpyxl
import pytest

from tests.reading.tables import (
    CLEAN,
    DEMAND,
    LOCATIONS,
    assert_same_tables,
    read,
    refusal,
    workbook,
)

AMOUNTS = {"1200", "15000", "4.5", "9500.5", "2400", "1200.5", "1350", "1100", "1500.5"}


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def written(rows, separator=",", **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, **options).writerows(rows)
    return stream.getvalue()


def respelt(text, spell):
    return [
        [spell(float(cell)) if cell in AMOUNTS else cell for cell in row] for row in rows_of(text)
    ]


def european(thousands):
    def spell(value):
        return f"{value:,.2f}".translate({ord(","): thousands, ord("."): ","})

    return lambda text: re.sub(r"(4\d|-8\d)\.(?=\d{3})", r"\1,", written(respelt(text, spell), ";"))


def under(lines):
    return lambda text: text.replace("\n", f"\n{lines}\n", 1)


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: written(rows_of(text), "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows code page": lambda text: text.encode("cp1252"),
    "separate accents": lambda text: unicodedata.normalize("NFD", text),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: written(rows_of(text), ";"),
    "pipes": lambda text: written(rows_of(text), "|"),
    "declared separator": lambda text: "sep=;\n" + written(rows_of(text), ";"),
    "all quoted": lambda text: written(rows_of(text), quoting=csv.QUOTE_ALL),
    "padded": lambda text: written([[f" {cell}\xa0" for cell in row] for row in rows_of(text)]),
    "thousands commas": lambda text: written(respelt(text, "{:,.2f}".format)),
    "swiss thousands": lambda text: written(respelt(text, lambda v: f"{v:,}".replace(",", "'"))),
    "dollars": lambda text: written(respelt(text, "${:,.2f}".format)),
    "euros after": lambda text: written(respelt(text, "{} €".format)),
    "exponents": lambda text: written(respelt(text, "{:.6E}".format)),
    "decimal comma": european(""),
    "thousands points": european("."),
    "thousands spaces": european("\u202f"),
    "title": lambda text: f"Market study, final\n\n{text}",
    "export details": lambda text: f"Exported:,2024-02-01\nUser:,analyst\n\n{text}",
    "blank rows": under(",,\n  "),
    "units row": under(",(units),-"),
    "repeated header": lambda text: f"{text}{text.splitlines()[0]}\n",
    "footnote": lambda text: f"{text}\nSource: our tills\n",
    "total row": lambda text: text + "Grand Total" + "," * text.splitlines()[0].count(",") + "\n",
    "capital headers": lambda text: text.splitlines()[0].upper() + text[text.index("\n") :],
    "reversed columns": lambda text: written([row[::-1] for row in rows_of(text)]),
    "empty columns": lambda text: written([["", *row, ""] for row in rows_of(text)]),
    "remarks column": lambda text: written([[*row, "remark"] for row in rows_of(text)]),
    "xlsx": lambda text: workbook(About=[["Read me"]], Data=[["Title"], [], *respelt(text, float)]),
}


def test_the_clean_files_read_as_written():
    study = read()
    assert list(study.locations["id"]) == ["S1", "S2", "R1", "007", "060750479.10"]
    assert list(study.locations["name"][:2]) == ["Café Nord", "Yard, South"]
    np.testing.assert_array_equal(study.locations["capacity"][:3], [1200, np.nan, 2400])
    assert study.demand.loc["2024-01-01"].to_dict() == {"007": 1200.5, "060750479.10": 640}
    assert study.distances.iloc[0].tolist() == ["S1", "007", 1500.5]
    assert study.warnings == ()


LONG = "Date,Customer,Units\n" + "".join(
    f"{row[0]},{place},{amount}\n"
    for row in rows_of(DEMAND)[:0:-1]
    for place, amount in zip(rows_of(DEMAND)[0][1:], row[1:], strict=True)
)
MATRIX = "site,007,060750479.10\nS1,1500.5,20\nS2,30,40\nR1,50,60\n"
LAYOUTS = {
    **{kind: (kind, text) for kind, text in CLEAN.items()},
    "long demand": ("demand", LONG),
    "transposed demand": (
        "demand",
        written(zip(*rows_of(DEMAND), strict=True), lineterminator="\n"),
    ),
    "matrix": ("distances", MATRIX),
    "matrix by place": ("distances", "from,S1,S2,R1\n007,1500.5,30,50\n060750479.10,20,40,60\n"),
}


@pytest.fixture(scope="module")
def clean():
    return read()


# The forms before this one are undone as the text is decoded, before any layout matters.
AFTER_DECODING = list(SAVED_AS).index("padded")


@pytest.mark.parametrize(
    "layout, form",
    [
        (layout, form)
        for layout in LAYOUTS
        for form in list(SAVED_AS)[0 if layout in CLEAN else AFTER_DECODING :]
    ],
)
def test_each_layout_reads_alike_however_it_was_saved(layout, form, clean):
    kind, text = LAYOUTS[layout]
    assert_same_tables(read(**{kind: SAVED_AS[form](text)}), clean)


@pytest.mark.parametrize(
    "files",
    [
        {"demand": "week,007,060750479.10,Total\n2024-01-01,1200.5,640,1840.5\n"
         "2024-01-08,1350,1100,2450\n2024-01-15,980,700,1680\n"},
        {"demand": DEMAND.replace("007,060750479.10", "old town,NEW_TOWN")},
        {"demand": DEMAND.replace("007,060750479.10", "7,60750479.1")},
        {"distances": CLEAN["distances"].replace("site,location,distance", "to,from,Dist (km)")},
        {"distances": CLEAN["distances"].replace("site,location,distance", "a,b,c")},
        {"distances": MATRIX.replace("site", "")},
        {"locations": LOCATIONS.replace(
            LOCATIONS.splitlines()[0],
            "Store ID,Store Name,Latitude,Long,Type,Capacity (units),Fixed cost [$],Unit margin",
        ).replace("candidate", "Potential").replace("competitor", "RIVAL.")},
        {"locations": LOCATIONS.replace("41.525,-88.0817", "41°31'30\"N,88.0817 W")},
        {"locations": ["".join(LOCATIONS.splitlines(True)[:4]), "code,town,lat,lng\n"
                       "007,Old Town,41.7606,-88.3201\n060750479.10,New Town,42.0354,-88.2826\n"]},
    ],
)  # fmt: skip
def test_other_words_and_arrangements(files, clean):
    assert_same_tables(read(**files), clean)


def test_geojson_points(clean):
    features = [
        {
            "type": "Feature",
            "id": row.pop("id"),
            "geometry": {
                "type": "Point",
                "coordinates": [float(row.pop("lon")), float(row.pop("lat"))],
            },
            "properties": {key: value or None for key, value in row.items()},
        }
        for row in csv.DictReader(io.StringIO(LOCATIONS))
    ]
    collection = {"type": "FeatureCollection", "features": features}
    assert_same_tables(read(locations=json.dumps(collection)), clean)
    features[1]["geometry"] = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    assert "feature 2: this is not a single point" in refusal(locations=json.dumps(collection))


def test_a_spreadsheets_own_numbers_dates_and_padded_ids():
    rows = [["date", 7], [datetime.date(2024, 2, 1), 1.234], [datetime.date(2024, 1, 2), 2.5]]
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(Data=rows))), io.BytesIO()
    book.active["B1"].number_format = "000"
    book.save(stream)
    study = read(demand=stream.getvalue())
    assert list(study.demand["007"].items()) == [("2024-01-02", 2.5), ("2024-02-01", 1.234)]
    assert study.warnings == ()


def test_a_formula_without_a_result_is_not_a_blank():
    rows = [["id", "role", "capacity"], ["S1", "candidate", "=2*600"]]
    assert "cell C2: the formula has no saved result" in refusal(locations=workbook(Data=rows))


def test_several_tables_in_a_workbook_need_a_name(clean):
    both = workbook(Old=rows_of(DEMAND)[:3], New=respelt(DEMAND, float))
    assert "has the sheets 'Old', 'New'" in refusal(demand=both)
    assert_same_tables(read(demand=both, choices={"sheet": "New"}), clean)


@pytest.mark.parametrize(
    "encoding, name", [("cp1251", "Нижний Новгород, центральный"), ("cp932", "さいたま市のお店")]
)
def test_a_guessed_code_page_is_said_and_can_be_overruled(encoding, name):
    content = LOCATIONS.replace("Café Nord", f'"{name}"').encode(encoding)
    assert "encoding" in read(locations=content).warnings[0]
    told = read(locations=content, choices={"encoding": encoding})
    assert (told.locations["name"][0], told.warnings) == (name, ())


def history(labels, values=None, separator=";"):
    rows = zip(labels, values or range(1, len(labels) + 1), strict=True)
    return written([("period", "007"), *rows], separator)


@pytest.mark.parametrize(
    "spelling",
    ["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%y",
     "%A, %B %d, %Y", "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p", "%G-W%V"],
)  # fmt: skip
def test_dates_come_out_as_iso_in_time_order(spelling):
    days = [datetime.date(2024, 1, 15), datetime.date(2024, 1, 1), datetime.date(2024, 1, 8)]
    study = read(demand=history([day.strftime(spelling) for day in days]))
    assert list(study.demand["007"].items()) == [
        ("2024-01-01", 2),
        ("2024-01-08", 3),
        ("2024-01-15", 1),
    ]


@pytest.mark.parametrize(
    "labels, index",
    [
        (["45299", "45292"], ["2024-01-01", "2024-01-08"]),
        (["Feb 2024", "Jan-24"], ["2024-01-01", "2024-02-01"]),
        (["01/11/2023", "01/12/2023", "01/01/2024"], ["2023-11-01", "2023-12-01", "2024-01-01"]),
        (["10", "9", "spring"], ["10", "9", "spring"]),
        (["2024-11", "2024-12", "2024-13"], ["2024-11", "2024-12", "2024-13"]),
    ],
)
def test_other_periods(labels, index):
    assert list(read(demand=history(labels)).demand.index) == index


def test_dates_that_fit_either_order_are_asked_about():
    text = history(["01/02/2024", "01/03/2024", "01/04/2024"])
    message = refusal(demand=text)
    assert "row 2, column 'period': '01/02/2024' may be 01 February 2024 or 02 January" in message
    assert 'date_order = "day-first" under [columns.demand]' in message
    assert read(demand=text, choices={"date_order": "day-first"}).demand.index[0] == "2024-02-01"
    assert read(demand=text, choices={"date_order": "month-first"}).demand.index[0] == "2024-01-02"


@pytest.mark.parametrize(
    "separator, texts, values",
    [
        (";", ["1.234", "2,5"], [1234, 2.5]),
        (";", ["1.234", "2.5"], [1.234, 2.5]),
        (";", ["1.234", "0.500"], [1.234, 0.5]),
        (";", ["1,234", "1,234,567"], [1234, 1234567]),
        (";", ["1,234", "12,34,567"], [1234, 1234567]),
        (",", ["1.234", "2.500"], [1.234, 2.5]),
    ],
)
def test_the_decimal_mark_is_settled_by_the_other_numbers(separator, texts, values):
    assert list(read(demand=history("ab", texts, separator)).demand["007"]) == values


@pytest.mark.parametrize(
    "separator, texts", [(";", ["1.234", "5"]), ("\t", ["1,234", "5"]), (",", ["1.200", "850"])]
)
def test_a_number_that_reads_either_way_is_asked_about(separator, texts):
    text = history("ab", texts, separator)
    assert re.search(f"row 2, column '007': '{texts[0]}' is .* decimal = ", refusal(demand=text))
    first = [read(demand=text, choices={"decimal": mark}).demand.iat[0, 0] for mark in ".,"]
    assert max(first) == pytest.approx(1000 * min(first))


def test_a_reading_that_rests_on_the_separator_alone_is_said():
    study = read(demand=history("ab", ["1,234", "850"], ","))
    assert study.demand.iat[0, 0] == 1234
    assert "'1,234' was read as 1234" in study.warnings[0]


def test_a_population_with_thousands_points_is_not_read_as_a_fraction():
    text = "id,lat,lon,population\n007,41.5,-88.25,12.345\n"
    assert "12345 if it is a comma" in refusal(locations=text, demand=None, distances=None)


def test_numbered_places_and_numbered_periods_are_not_confused():
    files = {"locations": "id,x,y\n1,0,0\n2,1,1\n3,2,2\n", "distances": None}
    for text in ("period,1,2\n1,5,6\n2,7,8\n", "location,1,2\n1,5,7\n2,6,8\n"):
        assert read(demand=text, **files).demand.to_numpy().tolist() == [[5, 6], [7, 8]]
    assert "either could be the periods" in refusal(demand=",1,2\n1,5,6\n2,7,8\n", **files)


def test_a_long_table_adds_up_the_columns_and_rows_it_is_told_to():
    text = (
        "year,week,market,loose,bags,price\n2023,52,007,1,2,9\n2024,1,007,3,4,9\n2024,1,007,5,6,9\n"
    )
    assert "which of 'loose', 'bags', 'price' hold the demand" in refusal(demand=text)
    choices = {"demand": "loose + bags"}
    assert "row 4: '007' in '2024 1' is also in row 3" in refusal(demand=text, choices=choices)
    study = read(demand=text, choices={**choices, "repeats": "sum"})
    assert study.demand["007"].to_dict() == {"2023 52": 3, "2024 1": 18}


def test_the_id_column_is_the_one_that_the_other_files_use():
    text = "OBJECTID,ID,NAME,x,y\n1,700,007,0,0\n2,6075047910,060750479.10,1,1\n"
    study = read(locations=text, distances=None)
    assert list(study.locations["id"]) == ["007", "060750479.10"]
    assert "read 'NAME' as id" in study.warnings[0]


def test_a_square_matrix_says_which_way_it_was_read():
    files = {
        "locations": "id,role,demand_mean\nA,candidate,1\nB,competitor,1\n",
        "demand": None,
        "distances": ",A,B\nA,0,3\nB,4,0\n",
    }
    study = read(**files)
    assert study.distances.iloc[1].tolist() == ["A", "B", 3]
    assert "differ by direction" in study.warnings[0]
    assert read(**files, choices={"rows": "locations"}).distances.iloc[1].tolist() == ["B", "A", 3]


def test_files_that_number_their_rows_alike_stay_apart():
    texts = ["id,x,y,role\n1,0,0,candidate\n", "id,x,y,population\n1,5,5,900\n"]
    study = read(locations=texts, demand=None, distances=None)
    assert list(study.locations["x"]) == [0, 5]
    assert "Make them agree" in refusal(locations=texts, demand="week,1\na,2\n", distances=None)


@pytest.mark.parametrize(
    "header, point", [("Coordinates", '"41.5, -88.25"'), ("WKT", "POINT (-88.25 41.5)")]
)
def test_both_coordinates_in_one_column(header, point):
    study = read(locations=f"name,{header}\nMill,{point}\n", demand=None, distances=None)
    assert study.locations.loc[0, ["lat", "lon"]].tolist() == [41.5, -88.25]


def test_a_list_of_names_with_commas_is_one_column():
    study = read(locations="City\nSpokane, WA\nBoise, ID\n", demand=None, distances=None)
    assert list(study.locations["id"]) == ["Spokane, WA", "Boise, ID"]


def test_half_a_matrix_holds_both_ways():
    study = read(distances=",S1,R1,007\nS1,0,,\nR1,1,0,\n007,2,3,0\n")
    assert study.distances.set_index(["site", "location"]).at[("R1", "007"), "distance"] == 3


@pytest.mark.parametrize(
    "text",
    [
        "007\n5\n0\n",
        "when,007\n1,5\n2,0\nMean,2.5\nStd dev,3.5\n",
        "id,zip,Jan,Feb,Total 2024\n007,60601,5,0,5\n",
        "Sum of units,Column Labels,\nRow Labels,007,Grand Total\na,5,5\nb,0,0\nGrand Total,5,5\n",
        "when,where,n\na,007,5\nb,007,0\n",
        "week,007\na,$ 5.00\nb,$ -\n",
    ],
)
def test_only_demand_is_read_as_demand(text):
    assert read(demand=text).demand.to_dict("list") == {"007": [5, 0]}


def test_what_may_be_no_period_does_not_pass_in_silence():
    assert "demand for '009'" in refusal(demand="009,007\n150,2\n173,4\n")
    study = read(demand="id,households,W1,W2\n007,900,1,2\n")
    assert "'households' was left out, as it is not a period" in study.warnings[0]
