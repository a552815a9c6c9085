import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from drbp._paths import ROOT
from drbp.storage._saved import SavedRun
from tests.awkward import awkward_study

STORED = json.loads(Path(__file__).with_name("runs-format-1.json").read_text(encoding="utf-8"))
PAGES = ["sensitivity", "compare", "out_of_sample", "gamma", "methods"]


def opened(name, **state):
    page = AppTest.from_file(ROOT / "pages" / f"{name}.py", default_timeout=60)
    for key, value in state.items():
        page.session_state[key] = value
    assert not page.run().exception
    return page


@pytest.mark.parametrize(
    ("kind", "name", "state", "charts"),
    [
        ("sweep-gamma2", "sensitivity", {}, 4),
        ("compare", "compare", {}, 1),
        ("plan-tests", "out_of_sample", {}, 1),
        ("experiment", "out_of_sample", {"tested": "experiment"}, 1),
        ("choose-gamma", "gamma", {}, 2),
        ("methods", "methods", {}, 2),
    ],
)
def test_runs_stored_in_format_1_still_show(local_work, kind, name, state, charts):
    key = local_work.add(awkward_study())
    local_work.keep_plan(key, "Both", ["007", "b"], "", None)
    local_work.save_run(key, SavedRun(kind, "other inputs", 1, 0.0, False, STORED[kind]))
    page = opened(name, **state)
    assert "Stale" in page.warning[0].value
    assert len(page.get("plotly_chart")) == charts
    assert len(page.dataframe) == 1


@pytest.mark.parametrize("name", PAGES)
def test_a_study_in_conflict_is_reported_and_not_run(local_work, name):
    local_work.add(awkward_study(gamma2=0.5))
    page = opened(name)
    assert "gamma2 is 0" in page.error[0].value
    assert not page.button


@pytest.mark.parametrize("shared", [False, True])
def test_a_shared_server_takes_no_scheduler_address(local_work, monkeypatch, shared):
    monkeypatch.setenv("DRBP_SHARED", "1" if shared else "")
    labels = [field.label for field in opened("sensitivity").text_input]
    assert labels == ([] if shared else ["Dask scheduler"])
