"""Steps that the tests of the Plan page share."""

from functools import partial

from streamlit.testing.v1 import AppTest

from drbp._paths import ROOT
from drbp.ui import _jobs


def opened(work, study):
    work.add(study)
    return settled(AppTest.from_file(ROOT / "app.py", default_timeout=60))


def settled(page):
    page.run()
    # The end of a solve can start the jobs that explain it.
    while running := [job for job in list(_jobs._JOBS.values()) if job.running]:
        assert all(job.wait(60) for job in running)
        page.run()
    assert not page.run().exception
    return page


def find(widgets, label):
    return next(widget for widget in widgets if label in widget.label)


def open_tab(page, title):
    """AppTest cannot click a tab, and forgets the choice at its next run."""
    key = next(key for key in page.session_state if key.startswith("plan-tab"))
    run = partial(AppTest.run, page)

    def run_in_tab():
        page.session_state[key] = title
        return run()

    page.run = run_in_tab
    return settled(page)


def words(page):
    texts = [*page.markdown, *page.caption, *page.info, *page.warning, *page.error]
    return " ".join(text.value for text in texts).replace("\\", "").replace("\u2060", "")
