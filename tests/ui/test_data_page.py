"""The Data page, from uploads to a study that solves."""

import re

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from drbp import load_study, solve
from drbp._paths import ROOT
from drbp.reading._workbook import study_workbook
from drbp.starting import new_study
from drbp.study import SETTINGS, distance_matrix, fingerprint, place_ids, site_ids, study_problems
from drbp.ui._map import MapEdit
from drbp.ui.data import _siting
from drbp.ui.data._editing import STEP
from drbp.ui.data._settings import _ON_THE_PLAN_PAGE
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
    local_work.add(load_study("north-carolina"))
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
    page.widget("checkbox", "Give towns an area").uncheck()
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


def test_a_list_of_towns_gets_sound_defaults(page):
    page.upload({"towns.csv": b"Town,Population,lat,lon\nCity,942478,40,-90\nHamlet,90,41,-90\n"})
    page.click("Use these files")
    page.set_demand(0.1)
    study = page.study
    assert (study.customers, study.correlation, study.max_distance) == ("huff", 0.6, 50)
    assert study.locations["min_distance"][0] == pytest.approx(2 / 3 * 250**0.5, abs=0.01)


def test_a_region_with_no_file_leads_to_the_map(page):
    page.set("text_input", "**Start from", "Texs")
    assert "Did you mean" in page.app.error[0].value
    page.set("text_input", "**Start from", "Vaduz")
    page.set("number_input", "How far around", 8.0)
    page.click("Create the study")
    assert "Enter the spending" in page.app.error[0].value
    for label, value in (("What one person", 900.0), ("Your gross", 25.0), ("What one store", 1e6)):
        page.widget("number_input", label).set_value(value)
    page.click("Create the study")
    figures = {"per_head": 900, "margin": 0.25, "opening_cost": 1e6}
    assert fingerprint(page.study) == fingerprint(new_study("Vaduz", radius=8, **figures))
    assert (page.study.currency, page.study.period) == ("CHF", "year")
    assert page.app.session_state[STEP] == "Stores"


def test_a_national_list_that_was_uploaded_first_becomes_the_regions_rivals(page):
    page.upload({"chain.csv": b"store,lat,lon\nHere,47.14,9.52\nFar,48.86,2.35\n"})
    page.set("text_input", "**Start from", "Liechtenstein")
    assert any("1 rival store and" in text.value for text in page.app.markdown)
    page.click("Cancel")
    assert page.widget("button", "Use these files")


def test_marking_by_name_leaves_the_rivals_stores_alone(page):
    rivals = site_ids(page.study, "competitor")
    page.step("Stores")
    page.set("selectbox", "Which", "Names containing")
    page.set("text_input", "Text in", "ville")
    page.click("Mark")
    assert "Fayetteville" in rivals == site_ids(page.study, "competitor")
    assert "Mooresville" in site_ids(page.study, "candidate")
    page.set("checkbox", "Also change 1 rival store", True)
    page.click("Mark")
    assert "Fayetteville" in site_ids(page.study, "candidate")


@pytest.mark.parametrize("beside", ["1", "5"])
def test_a_store_added_at_anothers_point_gets_distances(local_work, beside):
    local_work.add(load_study("eight-cities"))
    page = DataPage(local_work)
    page.step("Stores")
    page.widget("text_input", "Name").set_value("New")
    page.widget("selectbox", "At the same point").set_value(beside)
    page.click("Add")
    assert study_problems(page.study) == []
    trips = distance_matrix(page.study, ["New"], ["5", "7", "8"])[0].tolist()
    if beside == "1":
        assert trips == [1149, 1611, 1510]
    else:
        assert trips[0] == 0 and "estimates" in page.app.info[0].value


def test_a_store_whose_distances_cannot_be_known_is_not_added(local_work):
    study = load_study("eight-cities")
    local_work.add(study.replace(locations=study.locations.drop(columns=["lat", "lon"])))
    page = DataPage(local_work)
    page.step("Stores")
    page.widget("text_input", "Name").set_value("New")
    page.widget("selectbox", "At the same point").set_value("5")
    page.click("Add")
    assert "Nothing was added" in page.app.info[-1].value and study_problems(page.study) == []


def test_moving_a_store_that_is_also_a_town_leaves_the_town(monkeypatch):
    study, saved = load_study("north-carolina").replace(force_open=["Cary"]), []
    monkeypatch.setattr(_siting, "current_study", lambda: study)
    monkeypatch.setattr(_siting, "edit", saved.append)
    _siting.edit_on_map(MapEdit("move", "Cary", point={"lat": 35.0, "lon": -79.0}))
    old, new = (each.locations.set_index("id") for each in (study, *saved))
    assert new.loc["Cary", ["role", "lat"]].tolist() == ["", old.at["Cary", "lat"]]
    assert new.loc["Cary store", ["lat", "opening_cost"]].tolist() == [
        35,
        old.at["Cary", "opening_cost"],
    ]
    assert saved[0].force_open == ("Cary store",) and study_problems(saved[0]) == []


def test_minutes_wait_for_an_answer_about_the_longest_trip(page):
    study = page.study
    sites, places = site_ids(study), place_ids(study)
    minutes = pd.DataFrame(1.5 * distance_matrix(study, sites, places), sites, places)
    page.upload({"distances.csv": minutes.to_csv().encode()})
    page.click("Use these files")
    assert page.study.distances is None
    assert page.widget("number_input", "Longest trip").value == pytest.approx(1.5 * 70, abs=5)
    page.set("text_input", "Unit of the new", "minutes")
    page.set("number_input", r"Longest trip \(minutes", 60.0)
    page.click("Use the new distances")
    assert (page.study.max_distance, page.study.distance_unit) == (60, "minutes")
    assert page.study.distances is not None


def test_formats_with_an_investment_ask_for_its_repayment(page):
    page.step("Settings")
    page.set("text_input", "Period", "week")
    page.step("Stores")
    assert not any(box.label.startswith("Floor area") for box in page.app.number_input)
    boxes = [box for box in page.app.number_input if box.label.startswith("Investment")]
    for box, amount in zip(boxes, (1e6, 3e6), strict=True):
        box.set_value(amount)
    page.click("Offer at every candidate")
    page.click("Go to Settings")
    page.set("number_input", "Years", 10.0)
    page.set("number_input", "Discount rate", 8.0)
    study = page.study
    assert (study.years, study.periods_per_year, study.discount_rate) == (10, 52, 0.08)
    assert study.locations.set_index("id").at["Cary (Large)", "investment"] == 3e6
    assert study_problems(study) == []


def test_each_setting_has_an_editor_when_a_study_needs_it(local_work):
    shown = {}
    studies = {name: load_study(name) for name in ("north-carolina", "eight-cities", "porto-chain")}
    studies["eight-cities"] = studies["eight-cities"].replace(covariance_matrix=None)
    for name, study in studies.items():
        local_work.add(study)
        page = DataPage(local_work)
        page.step("Settings")
        kinds = ("number_input", "text_input", "text_area", "radio")
        shown[name] = {
            re.search(r"setting\.(\w+)", box.key)[1] for kind in kinds for box in page.app.get(kind)
        }
    assert set().union(*shown.values()) == SETTINGS.keys() - set(_ON_THE_PLAN_PAGE)
    assert not shown["north-carolina"] & {
        "min_distance",
        "max_closures",
        "correlation",
        "distance_unit",
    }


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
    page.widget("checkbox", "Give towns an area").uncheck()
    page.set_demand(0.1)
    result = page.finish_with_the_largest(margin=5.0, cost=30_000.0)
    assert len(site_ids(page.study, "competitor")) == 2992
    assert result.profit > 0 and "New York" in result.open
