import pytest
from streamlit.testing.v1 import AppTest

from drbp.study import with_location, with_values
from drbp.ui import _jobs
from tests.geography.roads.extracts import SQUARE, degrees, study_at, write_extract


def roads_page():
    import streamlit as st

    from drbp.ui._roads import drive_time_areas
    from drbp.ui._state import current_study, start_page, update_study
    from drbp.ui.data._roads import show_roads

    start_page("Test")
    if "change" in st.session_state:
        update_study(st.session_state.pop("change")(current_study()))
        st.rerun()
    show_roads(current_study())
    st.session_state.areas = drive_time_areas(current_study(), ["a"], [3])


def press(page, label):
    next(button for button in page.button if button.label == label).click().run()
    assert all(job.wait(60) for job in list(_jobs._JOBS.values()))
    assert not page.run().exception
    return page


def opened(work):
    work.add(study_at(a=(0, 0), b=(4, 0)))
    return AppTest.from_function(roads_page, default_timeout=60).run()


def test_a_store_that_is_added_or_moved_gets_its_times(local_work, tmp_path):
    def minutes_to_c_after(change):
        page.session_state.change = change
        assert not page.run().exception
        table = local_work.load(1)[0].distances
        return table[table["site"] == "c"].set_index("location")["distance"].round(1).to_dict()

    def move(east, north):
        spot = degrees(east, north)
        return lambda study: with_values(study, {axis: {"c": spot[axis]} for axis in spot})

    page = opened(local_work)
    page.text_input[0].set_value(str(write_extract(tmp_path / "x.osm.pbf", SQUARE))).run()
    press(press(page, "Work out drive times"), "Use these drive times")
    assert local_work.load(1)[0].distance_unit == "minutes" and page.session_state.areas[0]

    store = {"id": "c", "role": "candidate", **degrees(0, 1)}
    assert minutes_to_c_after(lambda study: with_location(study, store)) == {"a": 1, "b": 5}
    assert minutes_to_c_after(move(6, 3)) == {"a": 13, "b": 9}
    assert "Far from any road" in page.warning[0].value

    for path in tmp_path.glob("work-roads/*"):
        path.unlink()
    assert minutes_to_c_after(move(0, 2)) == {}
    assert "no longer here" in page.warning[0].value and page.session_state.areas is None


@pytest.mark.parametrize("shared", [False, True])
def test_only_the_local_user_can_name_a_path(local_work, monkeypatch, shared):
    monkeypatch.setenv("DRBP_SHARED", "1" if shared else "")
    page = opened(local_work)
    assert len(page.get("file_uploader")) == 1 and len(page.text_input) == (0 if shared else 1)
