"""Steps that the tests of the Plan page share."""

from streamlit.testing.v1 import AppTest

from drbp._paths import ROOT
from drbp.ui import _jobs


def opened(work, study):
    work.add(study)
    return unfolded(AppTest.from_file(ROOT / "app.py", default_timeout=60).run())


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
    key = next(key for key in page.session_state if key.startswith("plan-tab"))
    page.session_state[key] = title
    return settled(page)


def unfolded(page):
    """Opens the sidebar's sections, which are empty until then."""
    for key in [key for key in page.session_state if key.startswith("plan-section")]:
        page.session_state[key] = True
    return settled(page)


def words(page):
    texts = [*page.markdown, *page.caption, *page.info, *page.warning, *page.error]
    return " ".join(text.value for text in texts).replace("\\", "").replace("\u2060", "")
