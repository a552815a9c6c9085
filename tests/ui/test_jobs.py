import pytest
from streamlit.testing.v1 import AppTest

from drbp.storage._saved import SavedWork
from drbp.ui import _jobs
from drbp.ui.workers import shared_pool
from tests.awkward import awkward_study
from tests.ui.waiting import eventually

PATIENCE = 30


def counting_page():
    import streamlit as st

    from drbp.ui._jobs import latest_run, show_job, show_run_state, start_job
    from drbp.ui._state import current_study, start_page, update_study

    start_page("Test")
    inputs = {"size": st.number_input("Size", value=1)}
    if st.button("Edit", key="edit"):
        update_study(current_study().replace(gamma1=current_study().gamma1 + 1))
    if st.button("Start", key="start"):
        st.session_state.job = start_job("count", st.session_state.work, inputs)
    show_job("count", inputs, lambda partial: st.text(f"so far {partial}"))
    if run := latest_run("count", inputs):
        show_run_state(run)
        st.text(f"value {run.value}")


@pytest.fixture
def tab(local_work):
    local_work.add(awkward_study())
    return lambda: AppTest.from_function(counting_page, default_timeout=PATIENCE).run()


def start(page, work):
    page.session_state.work = work
    return page.button("start").click().run().session_state.job


def finish(page, work):
    assert start(page, work).wait(PATIENCE)
    return page.run()


def texts(page):
    assert not page.exception
    return [text.value for text in page.text]


def start_endless(page):
    def work(job):
        job.publish(0.5, "Counting", [1, 2])
        for _ in range(100 * PATIENCE):
            if job.stop():
                return [1, 2, 3]
            job.wait(0.01)

    job = start(page, work)
    assert eventually(lambda: job.report.partial)
    return job


def test_another_session_finds_the_job_and_stops_it(tab):
    job = start_endless(tab())
    refreshed = tab()
    assert texts(refreshed) == ["so far [1, 2]"]
    refreshed.button("stop-count").click().run()
    assert job.wait(PATIENCE)
    assert texts(refreshed.run()) == ["value [1, 2, 3]"]
    assert "stopped" in refreshed.info[0].value


def test_a_run_outlives_the_process_and_goes_stale_with_its_inputs(tab, monkeypatch):
    finish(tab(), lambda job: {"total": 7})
    monkeypatch.setattr(_jobs, "_JOBS", {})
    page = tab()
    assert texts(page) == ["value {'total': 7}"] and not page.warning
    assert "Stale" in page.number_input[0].set_value(2).run().warning[0].value
    assert not page.number_input[0].set_value(1).run().warning
    assert "Stale" in page.button("edit").click().run().warning[0].value


def test_a_replaced_job_is_stopped_and_not_saved(tab):
    page = tab()
    first = start_endless(page)
    finish(page.number_input[0].set_value(2).run(), lambda job: "second")
    assert first.wait(PATIENCE) and first.stop()
    assert texts(page.number_input[0].set_value(1).run()) == ["value second"]


def test_starting_the_same_job_twice_keeps_the_first(tab):
    first = start_endless(tab())
    assert start(tab(), lambda job: "second") is first
    first.request_stop()


@pytest.mark.parametrize("work", [lambda job: 1 / 0, lambda job: object()])
def test_a_failure_is_shown_and_the_earlier_run_kept(tab, work):
    page = finish(finish(tab(), lambda job: "earlier"), work)
    assert "failed unexpectedly" in page.error[0].value
    assert texts(page) == ["value earlier"]
    assert not page.number_input[0].set_value(2).run().error


def test_visitors_do_not_see_each_others_jobs(tab, monkeypatch):
    monkeypatch.setenv("DRBP_SHARED", "1")
    first = tab()
    job = start_endless(first)
    assert (texts(first.run()), texts(tab())) == (["so far [1, 2]"], [])
    job.request_stop()
    assert job.wait(PATIENCE)
    assert (texts(first.run()), texts(tab())) == (["value [1, 2, 3]"], [])
    assert SavedWork.of().run_counts(1) == {}


def test_a_job_without_a_turn_says_so_and_stops_at_once(tab, monkeypatch):
    monkeypatch.setattr(shared_pool()._turns, "due", list)
    page = tab()
    job = start(page, lambda job: "never")
    assert "Waiting for a free processor" in page.get("progress")[0].proto.text
    assert job.waiting and job.elapsed == 0
    page.button("stop-count").click().run()
    assert job.wait(PATIENCE) and texts(page.run()) == []
