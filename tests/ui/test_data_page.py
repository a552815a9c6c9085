"""The Data page, from uploads to a study that solves."""

import pytest
from streamlit.testing.v1 import AppTest

from drbp import solve
from drbp._paths import ROOT
from drbp.reading._workbook import study_workbook
from drbp.study._study import fingerprint, site_ids
from drbp.ui.data._editing import STEP
from tests.awkward import awkward_study
from tests.reading.tables import DEMAND, LOCATIONS
from tests.shared import SHARED, needs_shared


class DataPage:
    def __init__(self, work):
        self.work = work
        self.app = AppTest.from_file(str(ROOT / "pages" / "data.py"), default_timeout=120)
        self.run()

    @property
    def study(self):
        return self.work.load(self.work.studies()[0].id)[0]

    def run(self):
        self.app.run()
        assert not self.app.exception

    def widget(self, kind, label):
        return next(item for item in self.app.get(kind) if item.label.startswith(label))

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        self.run()

    def click(self, label):
        assert not self.widget("button", label).disabled
        self.set("button", label, True)

    def step(self, name):
        self.app.session_state[STEP] = name
        self.run()

    def upload(self, files):
        listed = [(name, content, "text/csv") for name, content in files.items()]
        self.set("file_uploader", "**Upload", listed)

    def finish_with_the_largest(self, margin, cost):
        self.step("Stores")
        self.set("selectbox", "Which", "The largest places")
        self.click("Mark")
        self.set("number_input", "Margin", margin)
        self.set("number_input", "Opening cost", cost)
        assert self.widget("button", "See the plan")
        return solve(self.study)

    def set_demand(self, per_head):
        self.widget("number_input", "Demand per head").set_value(per_head)
        self.click("Set demand")


@pytest.fixture
def page(local_work):
    return DataPage(local_work)


def raw(folder):
    return {path.name: path.read_bytes() for path in sorted((SHARED / "raw" / folder).iterdir())}


def test_a_list_of_towns_is_enough(page):
    page.upload(
        {"towns.csv": b"Town,Population\nSpokane,2000\nPortland,6000\nBoise,1000\nXyzzy,5\n"}
    )
    page.click("Use these files")
    assert page.widget("selectbox", "Where is Portland").value.startswith("Portland, Oregon")
    assert page.study.locations["lat"].isna().sum() == 2
    page.click("Leave out the 1 not found")
    page.click("Confirm 1 choice")
    page.click("Next: Demand")
    page.set_demand(0.1)
    assert list(page.study.locations["demand_sd"]) == pytest.approx([40, 120, 20])

    page.click("Next: Stores")
    page.set("multiselect", "Locations", ["Boise"])
    page.set("selectbox", "Become", "competitor")
    page.click("Mark 1")
    page.set("selectbox", "Become", "candidate")
    result = page.finish_with_the_largest(margin=2.0, cost=500.0)
    assert (site_ids(page.study, "competitor"), len(result.open)) == (["Boise"], 1)
    # One store wins Spokane and Portland, whose 800 may be overstated by sqrt(gamma1) deviations.
    assert result.profit == pytest.approx(2 * (800 - (0.5 * (40**2 + 120**2)) ** 0.5) - 500)


def test_columns_are_mapped_and_remembered(page):
    files = {"shops.csv": b"Nr;Nord;Ost;Mieter\n1;52,52;13,40;1.200\n2;52,39;13,06;900\n"}
    page.upload(files)
    assert page.widget("button", "Use these files").disabled
    for label, header in (
        ("Id", "Nr"),
        ("Latitude", "Nord"),
        ("Longitude", "Ost"),
        ("Population", "Mieter"),
    ):
        page.set("selectbox", label, header)
    page.click("Use these files")
    assert list(page.study.locations["population"]) == [1200, 900]
    first = fingerprint(page.study)

    again = DataPage(page.work)
    again.step("Files")
    again.upload(files)
    again.click("Use these files")
    assert (len(page.work.studies()), fingerprint(again.study)) == (3, first)


def test_all_the_files_problems_are_shown_at_once_and_nothing_is_lost(page):
    before = fingerprint(page.study)
    page.upload(
        {
            "locations.csv": LOCATIONS.replace("S2,", "S1,").encode(),
            "demand.csv": DEMAND.replace("980", "9B0").encode(),
        }
    )
    (error,) = page.app.error
    assert "is also in row 2" in error.value and "'9B0' is not a number" in error.value
    assert fingerprint(page.study) == before


def test_a_fix_is_accepted_and_undone(page):
    swapped = LOCATIONS.replace("lat,lon", "lon,lat")
    page.upload({"locations.csv": swapped.encode(), "demand.csv": DEMAND.encode()})
    page.click("Use these files")
    page.click("Swap them")
    assert page.study.locations["lat"][0] == 41.8781
    page.click("Undo")
    assert page.study.locations["lat"][0] == -87.6298


def test_a_workbook_comes_in_whole_and_every_step_shows_its_text(page):
    page.upload({"study.xlsx": study_workbook(awkward_study())})
    page.click("Use these files")
    for step in ("Places", "Demand", "Stores", "Settings"):
        page.step(step)
    assert fingerprint(page.study) == fingerprint(awkward_study())
    assert r"\<i\>" in page.app.title[0].value


def test_examples_and_settings(page):
    page.app.button(key="data.example.eight-cities").click()
    page.run()
    page.step("Settings")
    page.set("number_input", "Budget", 400.0)
    page.set("number_input", "Most stores", None)
    page.set("radio", "Between two stores", "optimistic")
    page.set("text_input", "Name", "Mine")
    study = page.study
    assert (study.name, study.budget, study.max_stores, study.ties) == (
        "Mine",
        400,
        None,
        "optimistic",
    )
    assert len(solve(study).open) == 1


def test_a_store_is_added_with_its_peers_figures(page):
    page.step("Stores")
    page.widget("text_input", "Name").set_value("Raleigh North")
    page.widget("selectbox", "At the same point").set_value("Raleigh")
    page.click("Add")
    table = page.study.locations.set_index("id")
    assert table.loc["Raleigh North", ["role", "margin"]].tolist() == ["candidate", 18]
    assert table.at["Raleigh North", "lat"] == table.at["Raleigh", "lat"]


@needs_shared
def test_avocado(page):
    page.upload(raw("avocado"))
    volumes = [name for name in page.widget("multiselect", "Demand").options if "price" not in name]
    page.set("multiselect", "Demand", volumes)
    page.click("Use these files")
    page.click("Confirm")
    page.click("Leave out the")
    page.click("Leave those periods out")
    page.step("Settings")
    page.set("number_input", "Longest trip", 800.0)
    result = page.finish_with_the_largest(margin=0.1, cost=150_000.0)
    assert page.study.demand.at["2017-01-02", "Albany"] == pytest.approx(131_324.93)
    assert result.profit > 0 and len(result.open) > 1


@needs_shared
def test_us_stores(page):
    page.upload(raw("us-stores"))
    page.set("selectbox", "What is in 1962", "competitor")
    page.click("Use these files")
    page.set_demand(0.1)
    result = page.finish_with_the_largest(margin=5.0, cost=30_000.0)
    assert len(site_ids(page.study, "competitor")) == 2992
    assert result.profit > 0 and "New York" in result.open
