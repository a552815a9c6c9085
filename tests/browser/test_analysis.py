"""The pages that test a plan, as a user meets them."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

import drbp
from tests.awkward import NAMES, awkward_study
from tests.browser.harness import map_frame, settle, switch_to, visit


def press(page, label):
    page.get_by_role("button", name=label).click()


def choose(page, label, option):
    page.get_by_test_id("stSidebar").get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()
    settle(page)


def downloaded(page):
    button = page.get_by_test_id("stDownloadButton").first.locator("button")
    expect(button).to_be_visible()
    settle(page)
    with page.expect_download() as download:
        button.click()
    return pd.read_csv(io.BytesIO(download.value.path().read_bytes()), dtype={"open": str})


def test_sweep_pick_a_point_keep_it_and_compare(server, page):
    server.work.add(awkward_study())
    visit(page, "sensitivity")
    choose(page, "What to vary", "Opening cost")
    press(page, "Solve at 7 points")
    table = downloaded(page)
    assert table["profit"].tolist() == pytest.approx(320 - 40 * table["cost_scale"])

    point = page.get_by_test_id("stPlotlyChart").first.locator(".scatterlayer .point").last
    point.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text(NAMES["b"])
    point.click(force=True)
    expect(page.get_by_role("textbox", name="Name")).to_have_value(
        "Best at opening costs 200%, γ₁ = 0"
    )
    expect(map_frame(page).locator(".drbp-open")).to_have_count(1)
    press(page, "Keep this plan")
    expect(page.get_by_text("for the Compare page")).to_be_visible()

    page.reload()
    switch_to(page, "Compare")
    page.get_by_text("Add a plan by hand").click()
    page.get_by_role("combobox", name="Stores to open").click()
    page.get_by_role("option", name=NAMES["007"]).click()
    page.keyboard.press("Escape")
    press(page, "Keep this plan")
    expect(map_frame(page, 1).locator(".drbp-open")).to_have_count(1)
    page.locator(".st-key-run-compare button").click()
    table = downloaded(page)
    assert table["name"].tolist() == ["Best at opening costs 200%, γ₁ = 0", "'=1+1"]
    assert table["profit"].tolist() == pytest.approx([280, 150])
    expect(page.locator(".boxlayer .box")).to_have_count(2)


def test_out_of_sample_on_a_file_then_the_experiment_stopped(server, page, tmp_path):
    server.work.add(awkward_study())
    visit(page)
    expect(page.get_by_text("Open 1 store")).to_be_visible()
    switch_to(page, "Out of sample")
    choose(page, "Demand to test on", "A file of yours")
    (tmp_path / "later.csv").write_text("week,007,b,p,far\n1,100,60,30,10\n2,5,5,30,10\n")
    page.locator("input[type=file]").set_input_files(tmp_path / "later.csv")
    expect(page.get_by_text("2 periods")).to_be_visible()
    press(page, "Test the plans")
    (row,) = downloaded(page).to_dict("records")
    assert (row["mean"], row["loss_chance"], row["worst_5_percent"]) == (130, 0.5, -20)
    expect(page.get_by_text("1 of the 2 periods lie outside")).to_be_visible()

    page.get_by_text("Ways of planning").click()
    choose(page, "Size", "The paper's")
    press(page, "Run the experiment")
    expect(page.locator(".boxlayer .box").first).to_be_attached()
    page.locator(".st-key-stop-experiment button").click()
    expect(page.get_by_text("This run was stopped")).to_be_visible()
    table = downloaded(page)
    assert set(table["model"]) == {"auto (0, 1)", "auto (0.5, 1)", "ts-bp", "average"}
    assert table["repeat"].max() < 99


def test_choose_gamma_and_use_it(server, page):
    study = drbp.load_study("full-stores")
    study = study.replace(locations=study.locations.assign(capacity=None))
    key, choice = server.work.add(study), drbp.choose_gamma(study)
    visit(page, "gamma")
    press(page, "Recommend")
    assert downloaded(page)["held"].tolist() == [row["held"] for row in choice.rows]
    press(page, "Use these in the study")
    expect(page.get_by_role("button", name="The study uses these")).to_be_disabled()
    saved, _ = server.work.load(key)
    assert (saved.gamma1, saved.gamma2) == (choice.gamma1, choice.gamma2)
    expect(page.get_by_text("Stale")).to_have_count(0)


def test_methods_side_by_side_then_stale(server, page):
    server.work.add(drbp.load_study("eight-cities"))
    visit(page, "methods")
    press(page, "Run the methods")
    table = downloaded(page).set_index("method")
    assert len(table) == 7
    assert table.loc[["auto", "sdp"], "profit"].tolist() == pytest.approx([1578, 808.97], abs=0.01)
    assert table.loc["sdp", "paper_gap"] == pytest.approx(1 - 808.97 / 1578, abs=1e-4)
    expect(page.get_by_test_id("stPlotlyChart")).to_have_count(2)
    page.get_by_text("The paper's plain algorithm").click()
    expect(page.get_by_text("Stale")).to_be_visible()
