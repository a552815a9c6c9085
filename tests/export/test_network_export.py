"""What the exports say of a chain with stores, money, units and shared trade."""

import html
import io
import math

import openpyxl
import pandas as pd
import pytest

import drbp
from drbp.analysis import Bounds
from drbp.export import MEDIA_TYPES, bounds_text, costs_text, decision, export_plan
from drbp.geography.roads import CREDIT, SOURCE
from drbp.study import fingerprint
from tests.analysis.chain import chain_study
from tests.by_hand import line_study
from tests.export.test_export import csv_rows, strict_json

MONEY = {"East_investment": 5200, "years": 10, "periods_per_year": 52, "Old_closing_cost": 5}
LABELS = {"currency": "$", "period": "week", "distance_unit": "miles"}


@pytest.fixture(scope="module")
def solved():
    study = chain_study(**MONEY, **LABELS)
    return study, drbp.solve(study)


def test_the_report_leads_with_the_gain_and_names_what_is_not_covered(solved):
    report = html.unescape(export_plan(*solved, "html").decode())
    # East 90 less its repayment of 10, Far 10, and West for Old 80 less the closing cost of 5.
    phrases = [
        "Open East, Far and West; close Old",
        "earns $165 per week more than today's network: $385 against $220",
        "What the guarantee covers",
        "The rival's reply: it is taken to open no new store",
        "From Big 40, Small 30",
        "invests $5,200, brings +$175 per week in cash",
        "4. Close Old",
        "10 miles",
    ]
    found = [report.find(phrase) for phrase in phrases]
    assert min(found) > 0 and found == sorted(found)


def test_every_table_has_the_same_figures(solved):
    (east, *_) = csv_rows(export_plan(*solved, "csv"))
    assert (east["plan_closed"], east["currency"]) == ('["Old"]', "$")
    assert east["from_brands"] == '{"Big": 40.0, "Small": 30.0}'
    layers = strict_json(export_plan(*solved, "geojson"))
    sites = {row["properties"].get("id"): row["properties"] for row in layers["features"]}
    assert (sites["Old"]["closed"], sites["Old"]["to_new_stores"]) == (True, 160)
    analysis = strict_json(export_plan(*solved, "json"))["analysis"]
    book = openpyxl.load_workbook(io.BytesIO(export_plan(*solved, "xlsx")))
    move = dict(zip(*list(book["Moves"].values)[:2], strict=True))
    assert [
        float(east["npv"]),
        sites["East"]["npv"],
        analysis["business_case"]["moves"][0]["npv"],
        move["Net present value ($)"],
    ] == pytest.approx([90 * 520 - 5200] * 4)
    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert summary["Gain over today ($ per week)"] == pytest.approx(165)


@pytest.mark.parametrize("kind", MEDIA_TYPES)
def test_every_kind_takes_huff_shares_and_a_reply(kind):
    study = chain_study(customers="huff", decay=(1, 2), min_distance=1, rival_openings=1)
    result = drbp.evaluate(study, ["Old"])
    content = export_plan(study, result, kind, evaluated=True)
    if kind == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(content))
        assert "Places" in book.sheetnames
        content = repr(list(book["Summary"].values)).encode()
    expected = {
        "csv": "plan_cost_of_choice_high",
        "json": '"rival_reply": ["West"]',
        "geojson": '"plan_rival_reply": ["West"]',
    }
    assert expected.get(kind, "The worst reply found is to open West") in content.decode()


@pytest.mark.parametrize("kind", MEDIA_TYPES)
def test_drive_times_are_credited_and_a_missing_route_is_no_obstacle(kind):
    study = line_study()
    pairs = [(site, place) for site in ("West", "Rival", "East") for place in "AB"]
    minutes = pd.DataFrame(pairs, columns=["site", "location"])
    minutes["distance"] = [2, math.inf, 5, math.inf, 9, math.inf]
    study = study.replace(distances=minutes, sources={"distances": SOURCE})
    content = export_plan(study, drbp.solve(study), kind)
    if kind == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(content))
        content = repr(list(book["Assumptions"].values)).encode()
    assert CREDIT in content.decode()


def test_the_record_undoes_a_setting_that_the_files_state(solved):
    study, result = solved
    record = strict_json(export_plan(study, result, "json"))["record"]
    files = study.replace(rival_openings=2, customers="huff", years=3)
    again = files.replace(**record["settings"], **record["defaults"])
    assert fingerprint(again) == record["fingerprint"] != fingerprint(files)


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [
        (1200.1, 1200.3, "$1,200"),
        (1231, 1236, "about $1,230"),
        (0, 40, "at most $40"),
        (-5, 40, "between -$5 and $40"),
        (7, math.inf, "at least $7"),
        (-math.inf, math.inf, "an unproven amount"),
    ],
)
def test_an_interval_is_worded_no_more_exactly_than_it_is_proven(low, high, text):
    assert bounds_text(Bounds(low, high), chain_study(currency="$")) == text


def test_decisions_and_gains_in_words():
    study = chain_study()
    assert decision(study, ("Old",)) == "Open no new store; keep today's 1 store"
    assert decision(study, ()) == "Open no new store; close Old"
    assert costs_text(Bounds(-30, -20), study) == "gains between 20 and 30"
