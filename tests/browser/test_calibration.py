import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from drbp import Study
from tests.browser.harness import download_plan, metric, settle, visit

LOCATIONS = pd.DataFrame(
    [
        ("West", 0, 0, "competitor", 400, None, None, None, None),
        ("East", 3, 0, "competitor", 100, None, None, None, None),
        ("Corner", 1, 1, "candidate", 100, 10, 1, None, None),
        ("Hypermarket", 1.5, 4, "candidate", 3600, 10, 1, None, None),
        ("A", 1, 0, "", None, None, None, 1000, 100),
        ("B", 2, 0, "", None, None, None, 500, 50),
    ],
    columns=[
        "id",
        "x",
        "y",
        "role",
        "attractiveness",
        "opening_cost",
        "margin",
        "demand_mean",
        "demand_sd",
    ],
)
# The odds of West are 4^power 2^decay at A, and 4^power 2^-decay at B: power 0.25 and decay 1.5.
VISITS = "location,site,Spring,Autumn\nA,West,804,9\nA,East,201,2\nB,West,311,5\nB,East,622,7\n"


def profit(site, decays, power):
    """By Huff's formula, at the worst of the decays."""
    table = LOCATIONS.set_index("id")
    stores, places = table.loc[[site, "West", "East"]], table.loc[["A", "B"]]
    trips = np.hypot(*(np.subtract.outer(stores[a].values, places[a].values) for a in "xy"))
    weights = stores[["attractiveness"]].values ** power * trips ** -decays[:, None, None]
    return (weights[:, 0] / weights.sum(axis=1) @ places["demand_mean"].values).min() - 10


def test_switching_the_model_fitting_it_and_downloading_the_plan(server, page, tmp_path):
    server.work.add(Study(locations=LOCATIONS, max_stores=1, name="Street"))
    visit(page)
    heading = page.get_by_role("heading", name="Open ")
    expect(heading).to_have_text("Open nothing")
    page.get_by_text("How customers pick a store").first.click()
    # The section slides open, and a click on the way would miss.
    settle(page)
    page.get_by_text("They share their trade").click()
    expect(heading).to_have_text("Open 1 store: Hypermarket")
    settle(page)

    page.get_by_role("button", name="Fit to observed visits").click()
    dialog = page.get_by_role("dialog")
    (tmp_path / "visits.csv").write_text(VISITS)
    dialog.locator("input[type=file]").set_input_files(tmp_path / "visits.csv")
    expect(dialog.get_by_text("Several columns could hold the visits")).to_be_visible()
    dialog.get_by_role("combobox").click()
    page.get_by_role("option", name="Spring").click()
    expect(metric(dialog, "decay")).to_have_text("1.5")
    expect(metric(dialog, "power")).to_have_text("0.25")
    expect(dialog.get_by_test_id("stPlotlyChart")).to_have_count(2)
    dialog.get_by_role("button", name="Guard against any decay from 1.35 to 1.65").click()
    expect(dialog).to_have_count(0)

    expect(heading).to_have_text("Open 1 store: Corner")
    settle(page)
    plan = json.loads(download_plan(page, "Full result"))
    settings = plan["record"]["settings"]
    assert (settings["customers"], settings["attractiveness_power"]) == ("huff", 0.25)
    assert (plan["open"], plan["status"], settings["decay"]) == (
        ["Corner"],
        "optimal",
        [1.35, 1.65],
    )
    decays = np.linspace(1.35, 1.65, 31)
    assert plan["profit"] == pytest.approx(profit("Corner", decays, 0.25), rel=2e-4)
    assert plan["profit"] > profit("Hypermarket", decays, 0.25)
