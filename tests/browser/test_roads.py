from playwright.sync_api import expect

from tests.browser.harness import map_frame, settle, switch_to, visit
from tests.geography.roads.extracts import SQUARE, study_at, write_extract


def test_from_an_uploaded_extract_to_a_new_stores_times_and_areas(server, page, tmp_path):
    key = server.work.add(study_at(a=(0, 0), b=(4, 0), c=(4, 4)).replace(max_distance=6))
    visit(page, "data")
    page.get_by_text("2 · Places").click()
    page.get_by_text("Drive times by road").click()
    uploader = page.get_by_test_id("stFileUploader").filter(has_text="OpenStreetMap extract")
    uploader.locator("input").set_input_files(write_extract(tmp_path / "x.osm.pbf", SQUARE))
    for label in ("Work out drive times", "Use these drive times", "Use the new distances"):
        page.get_by_role("button", name=label).click()
    expect(map_frame(page).get_by_text("Drive times ©")).to_be_visible()
    settle(page)

    map_frame(page).locator(".leaflet-container").click()
    map_frame(page).get_by_role("button", name="Add a candidate").click()
    expect(page.get_by_text("4 candidates")).to_be_visible()
    study, _ = server.work.load(key)
    assert study.distance_unit == "minutes" and len(study.distances.dropna()) == 4 * 3

    switch_to(page, "Plan")
    page.get_by_text("Drive-time areas").click()
    expect(map_frame(page).get_by_text("Within 5 min")).to_be_visible()
