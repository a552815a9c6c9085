import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from drbp._paths import ROOT
from drbp.analysis import outlook
from drbp.storage._saved import SavedRun
from drbp.ui import _jobs
from tests.analysis.chain import chain_study
from tests.awkward import awkward_study
from tests.by_hand import line_study
from tests.ui.waiting import eventually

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


def settled(page):
    """The page once the jobs that it starts, one after another, have all ended."""
    for _ in range(3):
        assert eventually(lambda: not any(job.running for job in _jobs._JOBS.values()))
        assert not page.run().exception
    return page


def test_both_pages_test_the_plan_pages_plan_at_once_and_show_different_figures(local_work):
    key = local_work.add(line_study(currency="€", period="week"))
    for most in (2, 1, 2):
        study, revision = local_work.load(key)
        local_work.save(key, study.replace(max_stores=most), revision)
        settled(opened("plan"))
    compared, tested = (
        settled(opened(name)).dataframe[0].value for name in ("compare", "out_of_sample")
    )
    assert compared["open"].tolist() == ["Open 2 stores: East and West"]
    assert tested["mean"].tolist() == pytest.approx([180], rel=0.02)
    assert set(compared) & set(tested) == {"name"}


def test_compare_adds_todays_network_and_the_other_customer_model(local_work):
    local_work.add(chain_study(min_distance=1))
    page = settled(opened("compare"))
    page.toggle[0].set_value(True).run()
    table = settled(page).dataframe[0].value.set_index("name")
    today = table.loc[["Today's network", "Today's network, if customers share their trade"]]
    huff = outlook(chain_study(min_distance=1, customers="huff"), ["Old"]).profit
    assert today["profit_at_average"].tolist() == pytest.approx([220, huff])


def test_sensitivity_starts_by_itself_and_sweeps_the_decay(local_work):
    local_work.add(line_study(customers="huff", decay=(1, 3), currency="€", period="week"))
    page = settled(opened("sensitivity", swept="decay"))
    (headline,) = (text.value for text in page.markdown if "runs from" in text.value)
    assert "€" in headline and "per week" in headline
    assert page.button[0].label == "Solve at 9 points"


def test_with_no_history_gamma_is_chosen_by_what_it_means(local_work):
    key = local_work.add(line_study(correlation=1))
    page = settled(opened("gamma"))
    assert page.selectbox[0].options[3] == "10.0% (γ₁, γ₂ = 0.25, 1.25)"
    page.selectbox[0].set_value(3).run().button[0].click().run()
    assert local_work.load(key)[0].gamma1 == 0.25
