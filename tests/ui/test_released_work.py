import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from drbp._paths import ROOT
from drbp.storage import SavedWork
from drbp.study import fingerprint
from drbp.ui import _jobs
from drbp.ui._state import _OPEN, _OpenStudy

SAMPLE = Path(__file__).with_name("every-run-format-1.sql")


@pytest.mark.parametrize(
    ("name", "state", "kinds"),
    [
        (
            "plan",
            {"plan-tab-key": "How many stores"},
            {"plan", "profit-by-stores", "fewest-stores"},
        ),
        ("sensitivity", {}, {"sweep-gamma2"}),
        ("compare", {}, {"compare"}),
        ("out_of_sample", {}, {"plan-tests"}),
        ("out_of_sample", {"tested": "experiment"}, {"experiment"}),
        ("gamma", {}, {"choose-gamma"}),
        ("methods", {}, {"methods"}),
    ],
)
def test_the_releases_runs_are_current(local_work, monkeypatch, name, state, kinds):
    with closing(sqlite3.connect(local_work.path)) as database:
        database.executescript(SAMPLE.read_text(encoding="utf-8"))
    study, revision = local_work.load(1)
    assert [plan.fingerprint for plan in local_work.plans(1)] == [fingerprint(study)]
    current, find = set(), SavedWork.run

    def watch(work, study_id, kind, wanted, newest):
        if (run := find(work, study_id, kind, wanted, newest)) and run.fingerprint == wanted:
            current.add(kind)
        return run

    monkeypatch.setattr(SavedWork, "run", watch)
    monkeypatch.setattr(_jobs, "_JOBS", {})
    page = AppTest.from_file(ROOT / "pages" / f"{name}.py", default_timeout=60)
    for key, value in {_OPEN: _OpenStudy(1, revision, study, "key"), **state}.items():
        page.session_state[key] = value
    assert not page.run().exception and not page.error
    assert not kinds & {kind for _, _, kind in _jobs._JOBS}
    assert kinds <= current
    assert not [text for text in (*page.warning, *page.markdown) if "Stale" in text.value]
