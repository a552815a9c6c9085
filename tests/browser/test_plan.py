import json

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from drbp.export._export import write_plan
from drbp.reading import load_study
from drbp.study._study import Study
from tests.awkward import NAMES, TITLE, awkward_study, both_open
from tests.browser.harness import (
    download_plan,
    map_frame,
    metric,
    press_slider,
    settle,
    switch_to,
    visit,
)

GUARANTEE = "Guaranteed average profit"


def test_a_new_user_sees_a_solved_example_on_the_first_screen(page):
    with page.expect_event("requestfailed", lambda request: "//tile." in request.url) as tile:
        visit(page)
    assert tile.value.failure == "net::ERR_FAILED", "the fixture should abort outside requests"
    expect(metric(page, "How close")).to_have_text("Optimal")
    expect(page.get_by_role("heading", name="Open ")).to_be_in_viewport(ratio=1)
    chart = map_frame(page)
    for part in (".drbp-open", ".drbp-candidate", ".drbp-rival", ".drbp-land", ".drbp-legend"):
        expect(chart.locator(part).first).to_be_in_viewport()
    assert chart.locator(".drbp-place").count() >= 50


def test_tiles_are_used_where_they_load(server, page):
    tile = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'
    # The test answers for the tile server, so the request never leaves the browser.
    page.route(
        "https://tile.openstreetmap.org/**",
        lambda route: route.fulfill(body=tile, content_type="image/svg+xml"),
    )
    server.work.add(awkward_study())
    visit(page, "plan")
    expect(map_frame(page).locator(".leaflet-tile-loaded").first).to_be_visible()
    expect(map_frame(page).get_by_role("link", name="OpenStreetMap")).to_be_visible()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_click_forces_a_candidate_and_shows_the_cost(server, page):
    server.work.add(awkward_study())
    visit(page)
    expect(metric(page, GUARANTEE)).to_have_text("280")
    chart = map_frame(page)
    expect(chart.locator(".drbp-open")).to_have_count(1)
    for name, choice, opened, cost in (("=1+1", "open", 2, 50), ("<b>x</b>", "closed", 1, 130)):
        chart.get_by_label(name, exact=True).click()
        chart.get_by_role("button", name=f"Force {choice}").click()
        expect(page.get_by_text(f"costs {cost} ")).to_be_visible()
        expect(chart.locator(".drbp-open")).to_have_count(opened)

    page.reload()
    expect(map_frame(page).locator(".drbp-closed")).to_have_count(1)
    page.get_by_role("button", name="Stop forcing").click()
    expect(metric(page, GUARANTEE)).to_have_text("280")


def test_settings_and_results_survive_page_switches_and_downloads(server, page):
    server.work.add(awkward_study(gamma1=1.0))
    visit(page)
    expect(metric(page, GUARANTEE)).to_be_visible()
    press_slider(page, "γ₁", "Home")
    expect(metric(page, GUARANTEE)).to_have_text("280")
    switch_to(page, "Saved work")
    switch_to(page, "Plan")
    assert download_plan(page, "Excel").startswith(b"PK")
    plan = json.loads(download_plan(page, "Full result"))
    assert (plan["open"], plan["record"]["settings"]["gamma1"]) == (["b"], 0)
    expect(metric(page, GUARANTEE)).to_have_text("280")


def assert_names_are_text(chart):
    expect(chart.locator(".drbp-label", has_text=NAMES["b"])).to_have_text(NAMES["b"])
    for key in ("007", "b", "rival", "idle"):
        chart.get_by_label(NAMES[key], exact=True).hover()
        expect(chart.locator(".leaflet-tooltip strong").last).to_have_text(NAMES[key])
    chart.locator(".drbp-place").last.hover()
    expect(chart.locator(".leaflet-tooltip").last).to_contain_text("$5-$10")
    expect(chart.locator(".leaflet-tooltip").last).to_contain_text("to ${1+1} (rival)")


def shown(locator):
    """Its text without the invisible joiners that keep Streamlit from finding emoji and links."""
    return locator.inner_text().replace("\u2060", "")


def test_names_stay_text_on_the_page(server, page):
    name = f"{TITLE} :red[r] :material/add: [l](x) www.example.com a@example.com a -> b `c` &amp;"
    server.work.add(awkward_study(name=name, gamma1=0.5))
    visit(page)
    expect(page.get_by_role("heading", name="Open ")).to_have_text("Open 1 store: <b>x</b>")
    title = page.get_by_test_id("stMarkdown").filter(has_text="=2+2")
    assert shown(title) == name and title.locator("a, i, em, code, .katex").count() == 0
    assert_names_are_text(map_frame(page))

    page.get_by_role("tab", name="Worst case").click()
    ticks = page.locator(".st-key-worst-case .xtick text")
    expect(ticks).to_have_count(4)
    assert set(ticks.all_text_contents()) == {NAMES[key] for key in ("007", "b", "p", "far")}


def test_the_report_opens_offline_with_names_as_text(new_page, tmp_path):
    write_plan(awkward_study(), both_open(), tmp_path / "plan.html")
    page, complaints = new_page(tmp_path.as_uri(), offline=True), []
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto((tmp_path / "plan.html").as_uri())
    expect(page).to_have_title(f"{TITLE}: store plan")
    expect(page.locator("h1")).to_have_text("Open 2 stores: <b>x</b> and =1+1")
    expect(page.get_by_role("cell", name="{{7*7}}", exact=True)).to_be_visible()
    chart = page.locator("iframe").content_frame
    expect(chart.locator(".drbp-open")).to_have_count(2)
    assert_names_are_text(chart)
    assert complaints == []


def crowded_study():
    """Many small stores that all overflow: far more work than a test waits for."""
    random = np.random.default_rng(0)
    count = 400
    mean = random.uniform(50, 150, count)
    table = pd.DataFrame(
        {
            "id": [f"p{number}" for number in range(count)],
            "x": random.uniform(0, 100, count),
            "y": random.uniform(0, 100, count),
            "role": ["candidate"] * 90 + ["competitor"] * 20 + [""] * (count - 110),
            "capacity": random.uniform(700, 1100, count),
            "opening_cost": random.uniform(300, 500, count),
            "margin": random.uniform(1, 1.2, count),
            "demand_mean": mean,
            "demand_sd": 0.4 * mean,
        }
    )
    return Study(locations=table, max_stores=25, gamma1=0.5, gamma2=3.0)


def test_a_running_solve_survives_a_refresh_and_stops(server, page):
    server.work.add(crowded_study())
    visit(page)
    stop = page.get_by_test_id("stMain").get_by_role("button", name="Stop")
    expect(page.get_by_text("Best so far")).to_be_visible()
    page.reload()
    expect(page.get_by_text("Best so far")).to_be_visible()
    expect(map_frame(page).locator(".drbp-rival")).to_have_count(20)
    expect(page.get_by_text("The map shows the best plan so far.")).to_be_visible()
    expect(map_frame(page).locator(".drbp-open").first).to_be_visible()
    stop.click()
    expect(page.get_by_text("The search was stopped.")).to_be_visible()
    plan = json.loads(download_plan(page, "Full result"))
    assert plan["status"] == "stopped" and plan["profit"] < plan["ceiling"]

    press_slider(page, "γ₁", "End")
    expect(page.get_by_text("This plan is stale")).to_be_visible()
    settle(page)
    expect(stop).to_have_count(0)


def test_a_chain_goes_from_its_plan_to_the_report(server, page, new_page, tmp_path):
    server.work.add(load_study("porto-chain"))
    visit(page)
    heading, chart = page.get_by_role("heading", name="; close "), map_frame(page)
    expect(chart.locator(".drbp-closure")).to_have_count(1)
    expect(chart.locator(".drbp-reply")).to_have_count(1)
    closed, reply = (
        chart.locator(marker).get_attribute("aria-label")
        for marker in (".drbp-closure", ".drbp-reply")
    )
    expect(heading).to_contain_text(f"; close {closed}")
    expect(page.get_by_text(f"worst reply is to open {reply}")).to_be_visible()
    expect(page.get_by_text("uarding against the reply costs")).to_be_visible()
    expect(page.get_by_test_id("stMetric").first).to_contain_text("Gain over today")
    expect(page.locator(".legendtext", has_text="From your own stores")).to_be_visible()

    chart.locator(".drbp-closure").click()
    chart.get_by_role("button", name="Why?").click()
    expect(page.get_by_text(f"{closed} would sell")).to_be_visible()
    for tab, text in (("Payback", "net present value over"), ("Worst case", "The rival replies")):
        page.get_by_role("tab", name=tab).click()
        expect(page.get_by_text(text).first).to_be_visible()
    settle(page)

    figures = [shown(metric(page, label)).split()[0] for label in ("Gain over today", GUARANTEE)]
    (tmp_path / "plan.html").write_bytes(download_plan(page, "Report"))
    report = new_page(tmp_path.as_uri(), offline=True)
    report.goto((tmp_path / "plan.html").as_uri())
    expect(report.locator("h1")).to_have_text(shown(heading))
    for text in (*figures, "The rival replies", "net present value over"):
        expect(report.locator("body")).to_contain_text(text)
    printed = report.locator("iframe").content_frame
    expect(printed.locator(".drbp-reply")).to_have_attribute("aria-label", reply)
