"""The Data page's uploads: keeping a part, offered columns, and tables for the open study."""

import pytest

from drbp.study import place_ids, site_ids
from tests.ui.test_data_page import DataPage

STORES = b"""store,state,lat,lon,Floor area
A,TX,30.3,-97.7,900
B,TX,29.8,-95.4,1200
C,OH,40.0,-83.0,700
"""


@pytest.fixture
def page(local_work):
    return DataPage(local_work)


def test_one_state_is_kept_and_floor_area_is_used_on_request(page):
    page.upload({"rivals.csv": STORES})
    assert page.widget("multiselect", "state is").options == ["Ohio (OH)", "Texas (TX)"]
    page.set("multiselect", "state is", ["TX"])
    page.click("Use “Floor area” as attractiveness")
    page.click("Use these files")
    assert list(page.study.locations["attractiveness"]) == [900, 1200]
    assert page.study.column_map["locations"]["keep"] == "state = TX"


def test_distances_alone_are_for_the_open_study(page):
    page.app.button(key="data.example.eight-cities").click()
    page.run()
    before, count = page.study, len(page.work.studies())
    table = before.distances.assign(distance=before.distances["distance"][::-1].to_numpy())
    page.upload({"trips.csv": table.to_csv(index=False).encode()})
    assert not [radio for radio in page.app.radio if radio.label == "Use the files to"]
    page.click("Use these files")
    assert len(page.work.studies()) == count
    assert (site_ids(page.study), place_ids(page.study)) == (site_ids(before), place_ids(before))
    assert list(page.study.distances["distance"]) == list(table["distance"])
