"""The map by itself, as the report holds it. It needs no server."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from drbp.analysis import outlook
from drbp.display import map_page
from drbp.study import Study


@pytest.fixture
def show(new_page, tmp_path):
    def show(places):
        """A rival stands on each of two candidates, at opposite corners of a square of places."""
        east, north = np.random.default_rng(0).uniform(0, 100, (2, places))
        ids = [f"p{number}" for number in range(places)]
        towns = pd.DataFrame({"id": ids, "x": east, "y": north, "demand_mean": 9, "demand_sd": 1})
        stores = pd.DataFrame(
            {
                "id": ["ours", "free", "rival", "other"],
                "x": [0, 100, 0, 100],
                "y": [100, 0, 100, 0],
                "role": ["candidate"] * 2 + ["competitor"] * 2,
            }
        ).assign(margin=1, opening_cost=0)
        study = Study(locations=pd.concat([towns, stores]), customers="huff")
        path = tmp_path / "map.html"
        path.write_text(map_page(study, ["ours"], outlook(study, ["ours"])), encoding="utf-8")
        page = new_page(tmp_path.as_uri(), offline=True, viewport={"width": 480, "height": 460})
        page.goto(path.as_uri())
        return page

    return show


def test_no_marker_or_control_hides_another(show):
    page = show(60)
    zoom = page.locator(".leaflet-control-zoom").bounding_box()
    for name in ("ours", "rival", "other", "free"):
        # A click fails on a marker whose middle is covered.
        page.get_by_label(name, exact=True).click(timeout=10_000)
        expect(page.locator(".drbp-panel strong")).to_have_text(name)
        assert page.locator(".drbp-panel").bounding_box()["x"] > zoom["x"] + zoom["width"]
        page.get_by_label("Dismiss").click()


def test_a_click_shows_a_trade_area_and_no_pair_has_a_line(show):
    page = show(60)
    expect(page.locator(".drbp-legend")).to_contain_text("Your share")
    page.get_by_label("ours").click()
    expect(page.locator(".drbp-legend")).to_contain_text("This store's share")
    assert 30 < page.locator('.drbp-place[fill="#0072b2"]').count() < 60
    expect(page.locator(".drbp-flow")).to_have_count(0)


def test_the_stores_are_one_tab_stop(show):
    page, stops = show(60), []
    for _ in range(5):
        page.keyboard.press("Tab")
        stops.append(page.evaluate("document.activeElement.ariaLabel"))
    assert stops == ["Map", "ours", "Zoom in", "Zoom out", None]
    page.get_by_label("ours").press("ArrowRight")
    page.keyboard.press("Enter")
    expect(page.locator(".drbp-panel strong")).to_have_text("free")


def test_a_crowd_is_painted_and_still_answers_the_pointer(show):
    page = show(7000)
    expect(page.locator("canvas")).to_have_count(1)
    assert page.locator("*").count() < 200
    page.mouse.move(240, 200)
    expect(page.locator(".leaflet-tooltip")).to_contain_text("Your share")
