import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from drbp._paths import ROOT
from drbp.ui._jobs import Run
from drbp.ui.plan import Solved, _solving
from drbp.ui.plan._headline import _exported
from tests.awkward import awkward_study
from tests.ui.plan_page import find, open_tab, opened, settled, unfolded, words


@pytest.fixture
def show(local_work):
    return lambda **changes: opened(local_work, awkward_study(**changes))


def test_it_opens_solved(show):
    page = show()
    assert page.header[0].value.startswith("Open 1 store")
    assert [metric.value for metric in page.metric] == ["280", "280", "80.0%", "Optimal"]
    open_tab(page, "Why these sites")
    assert "Guarantees **230** :gray[(50 less)]" in words(page)


def test_a_quick_study_follows_its_slider(show):
    page = show()
    find(page.slider, "γ₁").set_value(1.0)
    # "b" sells the demand of "007" and "b", whose sum has a standard deviation of 10 or more.
    assert float(settled(page).metric[0].value) <= 280 - 2 * 10
    assert "stale" not in words(page)


def test_a_slow_study_is_marked_stale_and_waits(show, monkeypatch):
    page = show()
    monkeypatch.setattr(_solving, "QUICK_SECONDS", 0.0)
    find(page.slider, "Most stores").set_value(0)
    assert "stale" in words(settled(page))
    assert page.header[0].value.startswith("Open 1 store") and not page.get("download_button")
    page.button("plan-solve").click()
    assert settled(page).header[0].value == "Open nothing"
    assert "stale" not in words(page)


def test_the_support_sliders_start_at_the_data_and_return_to_it(show, local_work):
    page = show()
    # Three standard deviations below each mean: (70 + 30 + 15 + 4) / 200.
    start = find(page.slider, "Lowest").value
    assert start == pytest.approx(59.5, abs=0.5)
    find(page.slider, "Lowest").set_value(90).run()
    assert local_work.load(1)[0].support_low == 0.9
    find(page.slider, "Lowest").set_value(start).run()
    assert local_work.load(1)[0].support_low is None


def test_forcing_a_site_shows_its_cost(show):
    assert "**costs 50 (17.9%)**" in words(show(force_open=["007"]))


def test_a_conflict_is_shown_with_a_way_out(show):
    page = show(force_open=["007", "b"], max_stores=1)
    assert "2 sites are forced open" in page.error[0].value
    find(page.button, "Stop forcing").click()
    assert settled(page).metric[0].value == "280"


def test_an_unsound_study_lists_its_problems(show):
    page = show(demand=None)
    assert "There is no demand" in page.error[0].value and not page.metric


def test_an_estimate_is_not_called_a_guarantee(show):
    page = show()
    find(page.selectbox, "Method").set_value("discrete").run()
    page.button("plan-solve").click()
    assert settled(page).metric[0].label == "Estimated average profit"
    assert "no guarantee" in words(page)


def test_profit_for_each_number_of_stores(show):
    page = open_tab(show(max_stores=0), "How many stores")
    find(page.button, "Work it out").click()
    table = settled(page).dataframe[-1].value
    assert table["At most"].tolist() == [0, 1, 2, 3]
    assert table["Guaranteed"].tolist() == pytest.approx([0, 280, 280, 280], abs=0.01)


@pytest.mark.parametrize(
    ("percent", "verdict"),
    [(75, "1 new store can guarantee 75%.** No fewer can."), (95, "No plan can guarantee 95%")],
)
def test_the_fewest_stores_for_a_share(show, percent, verdict):
    page = open_tab(show(), "How many stores")
    find(page.number_input, "Share").set_value(percent)
    find(page.button, "Find the stores").click()
    assert verdict in words(settled(page))


def test_a_plan_saved_in_format_1_is_still_shown(local_work, monkeypatch):
    monkeypatch.setattr(_solving, "QUICK_SECONDS", -1.0)
    with closing(sqlite3.connect(local_work.path)) as database:
        sample = Path(__file__).parents[1] / "storage" / "saved-work-format-1.sql"
        database.executescript(sample.read_text(encoding="utf-8"))
    page = settled(AppTest.from_file(ROOT / "app.py", default_timeout=60))
    assert "280" in page.metric[1].value
    assert local_work.run(1, "plan", "").finished == 1.79e9


def plan_and_other_pages():
    import streamlit as st

    from drbp.ui._state import current_study
    from drbp.ui.plan import shown_plan
    from drbp.ui.plan._page import show_plan_page
    from drbp.ui.plan._solved import Options
    from drbp.ui.plan._solving import start_solving

    if st.session_state.pop("hurry", False):
        start_solving(current_study(), Options(time_limit=0.0))
    show_plan_page()
    solved = shown_plan()
    st.session_state.elsewhere = solved and (solved.result.open, solved.stale)


def test_other_pages_get_the_plan_on_show_when_a_slider_goes_back(local_work, monkeypatch):
    local_work.add(awkward_study())
    page = settled(AppTest.from_function(plan_and_other_pages, default_timeout=60))
    for stores, plan in ((0, ()), (2, ("b",))):
        find(page.slider, "Most stores").set_value(stores)
        assert settled(page).session_state.elsewhere == (plan, False)

    monkeypatch.setattr(_solving, "QUICK_SECONDS", -1.0)
    find(page.slider, "γ₁").set_value(1.0)
    assert settled(page).session_state.elsewhere == (("b",), True)
    assert page.header[0].value.startswith("Open 1 store")


def test_running_out_of_time_is_not_advice_to_open_nothing(local_work):
    local_work.add(awkward_study())
    page = AppTest.from_function(plan_and_other_pages, default_timeout=60)
    page.session_state.hurry = True
    assert settled(page).header[0].value == "Time ran out before a plan was found"
    assert not page.metric and not page.get("download_button")
    assert page.session_state.elsewhere is None
    find(unfolded(page).number_input, "Time limit").set_value(60).run()
    page.button("plan-solve").click()
    assert settled(page).metric[0].value == "280"


def test_a_tie_is_said_above_the_map_and_notes_are_folded_below(show):
    locations = awkward_study().locations.assign(capacity=[20, 20, None, None, None, 20])
    locations = locations.assign(opening_cost=[5, 5, None, None, None, 500])
    warnings = ("Note: read as UTF-8.", "Two rows were dropped.")
    page = show(locations=locations, max_stores=1, warnings=warnings)
    assert page.info[0].value.startswith("Other plans tie")
    *_, matters, notes = (text.value for text in page.main.markdown)
    assert matters.endswith("Two rows were dropped.") and "tie" not in matters
    assert notes.replace("\\", "") == "- read as UTF-8."


def test_a_download_has_the_runners_up_that_the_page_left_for_later(show, local_work):
    show()
    saved = local_work.run(1, "plan", "")
    solved = Solved.from_run(Run(saved.value, False, False, saved.finished))
    assert not solved.result.alternatives
    exported = json.loads(_exported(awkward_study(), solved, None, "json"))
    assert exported["alternatives"][0]["open"] == ["007", "b"]


def test_controls_carry_their_values_as_defaults(show):
    """A browser that misses a message falls back on a default, and reports it as a choice."""
    page = show(gamma1=0.5, force_closed=["idle"])
    assert list(find(page.slider, "γ₁").proto.default) == [0.5]
    find(page.button, "Stop forcing").click()
    assert list(find(settled(page).multiselect, "Forced closed").proto.default) == []


def test_figures_carry_the_study_s_units(show):
    page = show(currency="€", period="week", force_open=["007"])
    assert page.metric[0].value == "€230 :small[:gray[per week]]"
    assert "costs €50 per week (17.9%)" in words(page)
    assert "Profit (\\u20ac per week)" in page.dataframe[0].proto.columns
