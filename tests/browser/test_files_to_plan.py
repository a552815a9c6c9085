import csv
import io
import json

import pytest
from playwright.sync_api import expect

from tests.browser.harness import download_plan, map_frame, metric, press_slider, switch_to, visit

# Each candidate is nearest to its own town only. The beach averages 120 with a standard deviation
# of 40, and the town a steady 100, so the beach earns 2 x 120 - 50 = 190 against the town's 150.
# At gamma1 = 2 and gamma2 = 1 the beach's average may fall by 40, and it earns only 110.
LOCATIONS = """id,name,lat,lon,role,opening_cost,margin
01,Beach,34.2,-77.8,candidate,50,2
02,Town,35.8,-78.6,candidate,50,2
03,Crossroads,35.0,-78.2,competitor,,
"""
DEMAND = """week,01,02,03
1,80,100,10
2,120,100,30
3,160,100,20
"""


def test_from_uploaded_files_to_a_downloaded_plan(server, page, tmp_path):
    files = [tmp_path / "locations.csv", tmp_path / "demand.csv"]
    for path, text in zip(files, (LOCATIONS, DEMAND), strict=True):
        path.write_text(text)
    visit(page, "data")
    page.locator("input[type=file]").set_input_files(files)
    page.get_by_role("button", name="Use these files").click()
    expect(page.get_by_role("button", name="Use these files")).to_have_count(0)
    switch_to(page, "Plan")
    heading, chart = page.get_by_role("heading", name="Open "), map_frame(page)
    expect(heading).to_have_text("Open 2 stores: Beach and Town")
    for marker, count in (("open", 2), ("rival", 1), ("place", 3), ("flow-ours", 2)):
        expect(chart.locator(f".drbp-{marker}")).to_have_count(count)

    press_slider(page, "γ₁", "Home")
    expect(metric(page, "Guaranteed")).to_have_text("340")
    press_slider(page, "γ₂", "Home")
    press_slider(page, "Most stores", "ArrowLeft")
    expect(heading).to_have_text("Open 1 store: Beach")
    press_slider(page, "γ₁", "End")
    expect(heading).to_have_text("Open 1 store: Town")
    expect(chart.locator('.drbp-candidate[aria-label="Beach"]')).to_be_visible()
    expect(chart.locator(".drbp-open")).to_have_attribute("aria-label", "Town")

    plan = json.loads(download_plan(page, "Full result"))
    assert (plan["open"], plan["status"]) == (["02"], "optimal")
    assert plan["profit"] == pytest.approx(150, abs=0.1)
    assert plan["record"]["settings"]["gamma1"] == 2
    (row,) = csv.DictReader(io.StringIO(download_plan(page, "CSV").decode("utf-8-sig")))
    assert (row["id"], float(row["sales"])) == ("02", 100)
