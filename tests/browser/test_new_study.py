"""From a region's name to a report, and stores placed on the map, in Chromium."""

import pytest
from playwright.sync_api import expect

from drbp import load_study
from drbp.study import place_ids, site_ids, study_problems
from tests.browser.harness import download_plan, map_frame, metric, settle, switch_to, visit
from tests.browser.test_data import open_study
from tests.shared import SHARED, needs_shared

WALMARTS = SHARED / "raw" / "us-stores" / "1962_2006_walmart_store_openings.csv"
TRACTS = SHARED / "raw" / "us-census" / "tract2020.csv.gz"


@needs_shared
@pytest.mark.parametrize("files", [[WALMARTS], [WALMARTS, TRACTS]], ids=["towns", "tracts"])
def test_texas_from_the_raw_files_to_a_report(page, server, files):
    def name_the_region():
        page.get_by_label("Start from a region").fill("Texas")
        page.keyboard.press("Enter")
        expect(page.get_by_text("0 rival stores")).to_be_visible()

    def upload(box, found):
        page.locator("input[type=file]").nth(box).set_input_files(files[box])
        expect(page.get_by_text(found)).to_be_visible()
        settle(page)

    def create():
        page.get_by_role("button", name="Create the study").click()
        expect(page.get_by_role("heading", name="Open 10 stores")).to_be_visible()
        expect(metric(page, "Guaranteed average profit")).to_contain_text("USD")
        settle(page)

    visit(page)
    actions = [
        lambda: switch_to(page, "Data"),
        name_the_region,
        lambda: upload(0, "315 rival stores"),
        *[lambda: upload(1, "29,145,505 people")] * (TRACTS in files),
        lambda: page.get_by_role("spinbutton", name="What one person").fill("900"),
        lambda: page.get_by_role("spinbutton", name="Your gross margin").fill("24"),
        lambda: page.get_by_role("spinbutton", name="What one store").fill("12000000"),
        create,
    ]
    for action in actions:
        action()
    report = download_plan(page, "Report").decode()
    assert len(actions) + 2 <= 12  # The download takes two clicks.

    study = open_study(server)
    assert len(site_ids(study, "competitor")) == 315
    assert "Texas" in report and "Houston" in report and "per year" in report
    assert ("hold 76% of" in report) == (TRACTS not in files)


def test_stores_are_added_moved_and_removed_and_an_area_is_kept(page, server):
    server.work.add(before := load_study("north-carolina"))
    visit(page, "data")
    page.get_by_text("4 · Stores").click()
    expect(page.get_by_text("Click the map to add")).to_be_visible()
    settle(page)
    chart = map_frame(page)
    ground, rivals = chart.locator(".leaflet-container"), chart.locator(".drbp-rival")

    ground.click(position={"x": 250, "y": 90})
    chart.get_by_role("button", name="Add a rival's store").click()
    expect(rivals).to_have_count(7)
    added = open_study(server).locations.iloc[-1]
    marker = chart.locator(f'[aria-label="{added["id"]}"]')
    assert added["role"] == "competitor" and added["id"].startswith("Rival in ")

    marker.drag_to(ground, target_position={"x": 320, "y": 90}, steps=5)
    for _ in range(100):
        if open_study(server).locations["lon"].iloc[-1] > added["lon"] + 0.5:
            break
        page.wait_for_timeout(100)
    else:
        pytest.fail("The store did not move east.")
    settle(page)

    chart.locator('.drbp-rival[aria-label="Fayetteville"]').click()
    chart.get_by_role("button", name="Remove").click()
    expect(rivals).to_have_count(6)
    study = open_study(server)
    assert "Fayetteville" not in site_ids(study) and place_ids(study) == place_ids(before)

    page.get_by_text("2 · Places").click()
    settle(page)
    chart.get_by_role("button", name="Zoom in").click()
    page.wait_for_timeout(500)
    chart.get_by_role("button", name="Keep the area in view").click()
    expect(page.get_by_text("Undo brings them back")).to_be_visible()
    study = open_study(server)
    assert "Greensboro" in place_ids(study) and "Asheville" not in place_ids(study)
    assert study_problems(study) == []
