import csv
import io
import json
import math
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from drbp._errors import InputError
from drbp.display._wording import format_gap, format_number, proof
from drbp.export._export import MEDIA_TYPES, export_plan, write_plan
from drbp.export._handover import Handover
from drbp.market._result import result_from_dict
from drbp.study._study import fingerprint
from tests.awkward import NAMES, TITLE, awkward_study, both_open


def exported(kind, study=None, result=None, **options):
    return export_plan(study or awkward_study(), result or both_open(), kind, **options)


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def strict_json(content):
    return json.loads(content, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_json_is_the_result_and_a_record_that_rebuilds_the_study():
    study = awkward_study(gamma1=np.float64(0.3), support_low=0.9, force_closed=["idle"], budget=95)
    data = strict_json(exported("json", study, solver="highs", time_limit=5))
    record = data.pop("record")
    assert result_from_dict(data) == both_open()
    assert (record["solver"], record["time_limit"], record["study"]) == ("highs", 5, TITLE)
    assert fingerprint(awkward_study()) != record["fingerprint"]
    assert fingerprint(awkward_study(**record["settings"])) == record["fingerprint"]


def test_the_recipe_repeats_the_call(monkeypatch):
    import drbp

    study = awkward_study(gamma1=0.3, force_closed=["idle"])
    monkeypatch.setattr(drbp, "load_study", lambda _: awkward_study())
    for evaluated, expected in ((False, ("b",)), (True, ("007", "b"))):
        names = {"drbp": drbp, "STUDY": None}
        exec(Handover(study, both_open(), evaluated).recipe, names)
        assert fingerprint(names["study"]) == fingerprint(study)
        assert names["result"].open == expected


def test_the_kept_sample_of_format_1_has_nothing_that_is_now_missing():
    sample = json.loads(Path(__file__).with_name("plan-format-1.json").read_text())
    current = strict_json(exported("json"))
    for data in (sample, current):
        del data["record"]["drbp"], data["record"]["fingerprint"]
    assert sample.pop("record").items() <= current["record"].items()
    assert result_from_dict(sample) == both_open()


def test_csv_has_a_row_per_store_and_no_formula():
    rows = csv_rows(exported("csv"))
    assert [(row["id"], row["name"], float(row["profit"])) for row in rows] == [
        ("007", "'=1+1", 150),
        ("b", "<b>x</b>", 80),
    ]
    assert (rows[0]["study"], rows[0]["max_stores"]) == (f"'{TITLE}", "2")
    assert float(rows[0]["plan_market_share"]) == pytest.approx(160 / 200)


def test_csv_of_an_empty_plan_keeps_the_record():
    (row,) = csv_rows(exported("csv", result=both_open(open=(), profit=0.0, ceiling=0.0)))
    assert (row["id"], row["fingerprint"]) == ("", fingerprint(awkward_study()))


def test_workbook_has_numbers_as_numbers_and_text_as_text():
    book = openpyxl.load_workbook(io.BytesIO(exported("xlsx", awkward_study(notes="#N/A\x07"))))
    assert book.sheetnames == ["Summary", "Stores", "Allocation", "Worst case", "Assumptions"]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {TITLE, "007", *NAMES.values()} - {cell.value for cell in cells} == {NAMES["idle"]}

    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert summary["Guaranteed average profit"] == 220
    assert summary["Profit at average demand"] == 230
    assert sum(row[5] for row in list(book["Allocation"].values)[1:]) == 200
    assert list(book["Worst case"].values)[1][:5] == ("007", "=1+1", 100, 95, -0.05)


def test_workbook_takes_any_name_and_says_when_one_is_cut():
    table = awkward_study().locations
    names = ["a\ufffeb\uffff", "x" * 40_000, *table["name"][2:]]
    study = awkward_study(locations=table.assign(name=names), name="\ufffe", notes="y\n" * 20_000)
    book = openpyxl.load_workbook(io.BytesIO(exported("xlsx", study)))
    odd, long = (row[1] for row in list(book["Stores"].values)[1:3])
    assert odd.replace(" ", "") == "ab"
    assert len(long) <= 32_767 and "cut" in long[-100:]
    assert max(row.height for row in book["Assumptions"].row_dimensions.values()) <= 409


def test_geojson_is_longitude_first():
    features = strict_json(exported("geojson"))["features"]
    sites = {f["properties"]["id"]: f for f in features if f["properties"]["kind"] == "site"}
    assert sites["idle"]["geometry"] == {"type": "Point", "coordinates": [13.5, -0.5]}
    assert {key for key, site in sites.items() if not site["properties"]["open"]} == {"idle"}
    (flow,) = (f for f in features if f["properties"].get("location") == "far")
    assert flow["geometry"]["coordinates"] == [[12.5, 0.6], [11.6, 0.0]]


@pytest.mark.parametrize(
    ("shift", "line"),
    [
        (168.1, [[[-179.4, 0.6], [-180, 0.2]], [[180, 0.2], [179.7, 0]]]),
        (-191.9, [[[-179.4, 0.6], [-180, 0.2]], [[180, 0.2], [179.7, 0]]]),
        (168.4, [[-179.1, 0.6], [-180, 0]]),
    ],
)
def test_geojson_cuts_a_line_at_the_antimeridian(shift, line):
    table = awkward_study().locations
    study = awkward_study(locations=table.assign(lon=(table["lon"] + shift).round(6)))
    features = strict_json(exported("geojson", study))["features"]
    (flow,) = (f["geometry"] for f in features if f["properties"].get("location") == "far")
    assert flow["type"] == ("LineString" if np.ndim(line) == 2 else "MultiLineString")
    assert np.array(flow["coordinates"]) == pytest.approx(np.array(line))


def planar_study():
    table = awkward_study().locations
    return awkward_study(locations=table.assign(x=table["lon"], y=table["lat"], lat=None, lon=None))


def test_planar_points_are_not_passed_off_as_degrees():
    features = strict_json(exported("geojson", planar_study()))["features"]
    assert {feature["geometry"] for feature in features} == {None}
    assert features[0]["properties"]["x"] == 10


def test_report_escapes_names_and_refers_to_nothing_outside():
    report = exported("html").decode()
    assert "&lt;b&gt;x&lt;/b&gt;" in report and "{{7*7}}" in report
    assert "<b>x</b>" not in report and "<i>y</i>" not in report
    assert not re.search(r"""(src|href)=("|&#34;)(?!data:)""", report)


@pytest.mark.parametrize("kind", MEDIA_TYPES)
def test_every_kind_copes_with_no_coordinates_no_stores_and_no_ceiling(kind):
    study = awkward_study()
    pairs = study.locations[["id"]].merge(study.locations[["id"]], how="cross")
    study = study.replace(
        locations=study.locations.drop(columns=["lat", "lon"]),
        distances=pairs.set_axis(["site", "location"], axis=1).assign(distance=2.0),
        max_distance=1.0,
    )
    result = both_open(open=(), profit=0.0, ceiling=math.inf, worst_case=None, status="stopped")
    content = exported(kind, study, result)
    if kind == "xlsx":
        content = repr(list(openpyxl.load_workbook(io.BytesIO(content))["Assumptions"].values))
    elif kind.endswith("json"):
        content = strict_json(content)
    assert fingerprint(study) in str(content)


def test_a_search_that_ran_out_of_time_is_no_advice_to_open_nothing():
    result = both_open(open=(), profit=0.0, worst_case=None, status="time_limit")
    report = exported("html", result=result).decode()
    assert "<h1>Time ran out" in report and "Open nothing" not in report


def test_no_guarantee_is_claimed_for_an_estimate():
    result = both_open(method="discrete", alternatives=())
    report = exported("html", result=result).decode()
    assert "Guaranteed" not in report and "no guarantee" in report
    assert csv_rows(exported("csv", result=result))[0]["plan_profit_is_guaranteed"] == "False"


def test_only_what_is_proven_is_called_optimal():
    assert proof(both_open())[0] == "Optimal"
    assert proof(both_open(), evaluated=True)[0] == "Given plan"
    assert proof(both_open(method="sdp"))[0] == "Best under sdp"
    short, full = proof(both_open(status="time_limit", ceiling=275.0))
    assert short == "Within 20.00%" and "time limit" in full and "275" in full
    assert proof(both_open(status="stopped", profit=-5.0))[0] == "Not proven"
    assert format_gap(0.012301) == "1.24%"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.8, "1,234,568"),
        (808.97, "809"),
        (12.345678, "12.35"),
        (-1e-13, "0"),
        (math.nan, "–"),
    ],
)
def test_numbers_carry_no_more_digits_than_they_earn(value, text):
    assert format_number(value) == text


def test_write_plan_goes_by_the_suffix(tmp_path):
    write_plan(awkward_study(), both_open(), tmp_path / "Plan.CSV")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [exported("csv")]
    for name, message in (("plan.pdf", r"\.xlsx, \.csv"), ("absent/plan.csv", "no folder")):
        with pytest.raises(InputError, match=message):
            write_plan(awkward_study(), both_open(), tmp_path / name)


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.json").write_text("earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match=r"plan.json cannot be written: No space"):
        write_plan(awkward_study(), both_open(), path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
