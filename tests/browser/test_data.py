"""The Data page in Chromium."""

import io
import json

from playwright.sync_api import expect

from drbp import load_study
from drbp.study._study import site_ids
from tests.browser.harness import download_plan, map_frame, metric, settle, switch_to, visit
from tests.reading.tables import DEMAND, LOCATIONS
from tests.shared import SHARED, needs_shared


def click(page, name):
    page.get_by_role("button", name=name).click()
    settle(page)


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label)
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).click()
    page.keyboard.press("Escape")
    settle(page)


def enter(page, label, value):
    page.get_by_label(label, exact=True).fill(value)
    page.keyboard.press("Enter")
    settle(page)


def open_study(server):
    return server.work.load(server.work.studies()[0].id)[0]


@needs_shared
def test_from_the_raw_san_francisco_files_to_a_plan(page, server):
    visit(page, "data")
    page.locator("input[type=file]").set_input_files(sorted(SHARED.glob("raw/san-francisco/*")))
    expect(page.get_by_text("Read 221 locations")).to_be_visible()
    click(page, "Use these files")
    page.get_by_label("Demand per head").fill("0.1")
    click(page, "Set demand")
    click(page, "Go to Stores")
    choose(page, "Locations", "Store_2")
    choose(page, "Become", "Rival stores")
    click(page, "Mark 1")
    expect(map_frame(page).locator(".drbp-rival")).to_have_count(1)
    enter(page, "Margin per unit", "5")
    enter(page, "Opening cost per period", "30000")
    click(page, "See the plan")

    expect(metric(page, "Guaranteed average profit")).to_be_visible()
    settle(page)
    plan, study = json.loads(download_plan(page, "Full result")), open_study(server)
    assert plan["profit"] > 0 and set(plan["open"]) < set(site_ids(study, "candidate"))
    assert study.locations.set_index("id").at["060750479.01", "demand_mean"] == 654
    assert len(study.distances) == 16 * 205


def test_uploads_survive_a_page_switch_and_a_cell_edit_reaches_the_workbook(page):
    visit(page, "data")
    page.locator("input[type=file]").set_input_files(
        [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
            for name, text in (("locations.csv", LOCATIONS), ("demand.csv", DEMAND))
        ]
    )
    expect(page.get_by_text("Read 5 locations and 3 periods")).to_be_visible()
    switch_to(page, "Saved work")
    switch_to(page, "Data")
    click(page, "Use these files")
    expect(page.get_by_text("Mark the stores")).to_be_visible()
    settle(page)

    table = page.get_by_test_id("stDataFrame")
    table.dblclick(position={"x": table.bounding_box()["width"] - 40, "y": 50}, delay=50)
    page.locator(".gdg-input").fill("777")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_enabled()
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Export workbook").click()
    study = load_study(io.BytesIO(download.value.path().read_bytes()))
    assert study.locations["capacity"][0] == 777
