import sqlite3
from contextlib import closing

import pytest
from streamlit.testing.v1 import AppTest

from tests.awkward import TITLE, awkward_study
from tests.storage.bad_disk import bad_disk


def editing_page():
    import streamlit as st

    from drbp.ui._state import current_study, start_page, update_study

    start_page("Test")
    if "changes" in st.session_state:
        update_study(current_study().replace(**st.session_state.pop("changes")))
        st.rerun()
    st.text(f"{current_study().gamma1} {current_study().gamma2}")


@pytest.fixture
def tab(local_work):
    local_work.add(awkward_study())
    return lambda: AppTest.from_function(editing_page, default_timeout=30).run()


def edit(page, **changes):
    page.session_state.changes = changes
    return page.run()


def saved(work):
    studies = (work.load(entry.id)[0] for entry in work.studies())
    return {study.name: (study.gamma1, study.gamma2) for study in studies}


def test_an_edit_comes_back_after_a_refresh(tab):
    edit(tab(), gamma1=0.7)
    assert tab().text[0].value == "0.7 1.0"


def test_the_later_of_two_tabs_saves_a_copy_and_says_so(tab, local_work):
    first, second = tab(), tab()
    edit(first, gamma1=0.7)
    assert "Nothing was overwritten" in edit(second, gamma2=3.0).warning[0].value
    assert saved(local_work) == {TITLE: (0.7, 1.0), f"{TITLE} (copy)": (0.0, 3.0)}


def test_a_tab_that_is_behind_is_told_and_can_catch_up(tab, local_work):
    first, second = tab(), tab()
    edit(first, gamma1=0.7)
    assert "changed in another tab" in second.run().warning[0].value
    second.button[0].click().run()
    assert not edit(second, gamma2=3.0).warning
    assert saved(local_work) == {TITLE: (0.7, 3.0)}


def test_an_edit_that_changes_nothing_does_not_disturb_other_tabs(tab):
    first, second = tab(), tab()
    edit(first, gamma1=0.0, locations=awkward_study().locations)
    assert not second.run().warning


def test_a_study_deleted_elsewhere_can_be_saved_again(tab, local_work):
    page = edit(tab(), gamma1=0.7)
    local_work.delete(1)
    page.run().button[0].click().run()
    assert saved(local_work) == {TITLE: (0.7, 1.0)}


def test_unreadable_saved_work_gives_a_message(tab, local_work):
    local_work.path.write_text("not a database " * 100)
    page = tab()
    assert "cannot be used" in page.error[0].value and not page.exception
    page.button[0].click().run()
    assert page.text and not page.error
    assert [path.read_text() for path in local_work.path.parent.glob("*damaged*")] == [
        "not a database " * 100
    ]


def test_a_damaged_study_is_named_and_another_opens(tab, local_work):
    local_work.add(awkward_study(name="Broken", gamma1=0.4))
    with closing(sqlite3.connect(local_work.path)) as database, database:
        database.execute("UPDATE tables SET body = x'00' WHERE study = 2")
    page = tab()
    assert "Broken" in page.warning[0].value and page.text[0].value == "0.0 1.0"
    assert len(local_work.studies()) == 2


def test_a_read_only_folder_is_announced_and_loses_no_edit(tab, local_work):
    with bad_disk():
        page = edit(tab(), gamma1=0.7)
        assert "not being saved" in page.warning[0].value
        assert tab().text[0].value == "0.7 1.0"
    assert not page.button[0].click().run().warning
    assert local_work.why_unsaved() is None and saved(local_work) == {TITLE: (0.7, 1.0)}
