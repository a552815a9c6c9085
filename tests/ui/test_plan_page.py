import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from drbp._paths import ROOT
from drbp.ui import _jobs
from drbp.ui.plan import _solving
from tests.awkward import awkward_study


def settled(page):
    page.run()
    for job in list(_jobs._JOBS.values()):
        assert job.wait(60)
    assert not page.run().exception
    return page


@pytest.fixture
def show(local_work):
    def show(**changes):
        local_work.add(awkward_study(**changes))
        return settled(AppTest.from_file(ROOT / "app.py", default_timeout=60))

    return show


def find(widgets, label):
    return next(widget for widget in widgets if label in widget.label)


def open_tab(page, title):
    """AppTest cannot click a tab, and forgets the choice at its next run."""
    key = next(key for key in page.session_state if key.startswith("plan-tab"))
    run = page.run

    def run_in_tab():
        page.session_state[key] = title
        return run()

    page.run = run_in_tab
    return settled(page)


def words(page):
    return " ".join(text.value for text in [*page.markdown, *page.warning, *page.error])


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
