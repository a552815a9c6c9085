import dataclasses
import json
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drbp._errors import InputError
from drbp.storage import Conflict
from drbp.storage._saved import RUNS_KEPT_PER_KIND, SavedRun, SavedWork
from drbp.study import COLUMNS, ROLES, SETTINGS, Study, fingerprint
from tests.awkward import NAMES, TITLE, awkward_study, both_open

SAMPLE = Path(__file__).with_name("saved-work-format-1.sql")
LATER_SETTINGS = {
    name: {"text": "€", "whole": 3, "number": 1 / 7, "range": (1.5, 2.5)}.get(setting.kind)
    or setting.choices[-1]
    for name, setting in SETTINGS.items()
    if not setting.in_format_1
}
LATER_COLUMNS = {
    name: ["007", *[""] * 5] if column.kind == "text" else [1 / 7, *[np.nan] * 5]
    for name, column in COLUMNS.items()
    if not column.in_format_1
}


@pytest.fixture
def work(tmp_path):
    return SavedWork(tmp_path / "work.sqlite3")


def full_study():
    """Every attribute differs from its default, and some values are unfit to solve."""
    slopes = pd.DataFrame({"site": ["b"], "location": ["p"], "driver": ["007"], "slope": [1e-300]})
    study = awkward_study()
    demand = study.demand.set_axis(["007", "007", "p", "NA"], axis=1).rename_axis("Week") / 3
    demand.iloc[0, 0] = np.nan
    return study.replace(
        **LATER_SETTINGS,
        locations=study.locations.assign(
            **LATER_COLUMNS,
            capacity=[np.inf, 0.1 + 0.2, *[np.nan] * 4],
            role=[*ROLES, ""],
        ),
        demand=demand,
        distances=pd.DataFrame({"site": [], "location": [], "distance": []}),
        covariance_matrix=pd.DataFrame([[2.0]], index=["007"], columns=["007"]),
        distance_slopes=slopes,
        margin_slopes=slopes.assign(slope=-4.0),
        max_stores=np.int64(1),
        gamma1=1 / 3,
        gamma2=2.0,
        covariance="shrunk",
        budget=1e6,
        max_distance=25.0,
        ties="optimistic",
        support_low=0.5,
        support_high=1.5,
        force_open=["007"],
        force_closed=["idle"],
        notes="Zürich\n東京",
        sources={"locations": "stores.csv"},
        column_map={"locations": {"id": "Store no."}},
        warnings=("A gap.",),
    )


def assert_same(study, other):
    for item in dataclasses.fields(Study):
        left, right = getattr(study, item.name), getattr(other, item.name)
        if isinstance(left, pd.DataFrame):
            pd.testing.assert_frame_equal(left, right, check_exact=True)
        else:
            assert left == right, item.name


def run(fingerprint, finished=1.0, version=1):
    return SavedRun("sweep", fingerprint, version, finished, False, {"at": finished})


def test_every_attribute_comes_back(work):
    study, plain = full_study(), Study(locations=pd.DataFrame({"id": []}))
    for item in dataclasses.fields(Study):
        assert repr(getattr(study, item.name)) != repr(getattr(plain, item.name)), item.name
    assert_same(work.load(work.add(study))[0], study)
    assert_same(work.load(work.add(plain))[0], plain)
    assert fingerprint(work.load(1)[0]) == fingerprint(study.replace(max_stores=1))


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.text(), st.floats(allow_nan=False)), min_size=1, max_size=5))
def test_any_text_and_number_come_back(tmp_path_factory, rows):
    work = SavedWork(tmp_path_factory.mktemp("work") / "work.sqlite3")
    ids, numbers = zip(*rows, strict=True)
    study = Study(
        name=ids[0],
        locations=pd.DataFrame({"id": ids, "margin": numbers}),
        demand=pd.DataFrame([numbers], columns=ids, index=ids[:1]),
    )
    loaded, _ = work.load(work.add(study))
    assert_same(loaded, study)
    assert fingerprint(loaded) == fingerprint(study)


def test_a_save_changes_adds_and_removes_tables(work):
    study_id = work.add(awkward_study())
    revision = work.save(study_id, full_study(), 1)
    assert_same(work.load(study_id)[0], full_study())
    work.save(study_id, awkward_study(demand=None), revision)
    assert_same(work.load(study_id)[0], awkward_study(demand=None))


def test_of_several_writers_of_one_revision_one_wins(work):
    study_id, winners, start = work.add(awkward_study()), [], threading.Barrier(4)

    def write(gamma1):
        study = awkward_study(gamma1=gamma1)
        start.wait()
        try:
            work.save(study_id, study, 1)
            winners.append(gamma1)
        except Conflict:
            pass

    threads = [threading.Thread(target=write, args=(gamma1,)) for gamma1 in (1, 2, 3, 4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert winners == [work.load(study_id)[0].gamma1]


def test_rename_duplicate_and_delete(work):
    first = work.add(awkward_study())
    work.keep_plan(first, NAMES["idle"], ["b", "007"], "print", both_open())
    work.save_run(first, run("a"))
    copy = work.duplicate(first)
    work.rename(first, NAMES["idle"])
    assert {entry.name for entry in work.studies()} == {NAMES["idle"], f"{TITLE} (copy)"}

    work.delete(first)
    assert (work.plans(first), work.run(first, "sweep", "a")) == ([], None)
    assert [(plan.open, plan.result) for plan in work.plans(copy)] == [(("007", "b"), both_open())]
    assert work.run(copy, "sweep", "a") == run("a")


def test_a_deleted_study_is_not_written_to(work):
    old = work.add(awkward_study())
    work.delete(old)
    assert work.add(awkward_study()) != old
    with pytest.raises(Conflict):
        work.save(old, awkward_study(), 1)
    with pytest.raises(InputError, match="deleted"):
        work.keep_plan(old, "Mine", ["b"], "")
    work.save_run(old, run("a"))
    assert work.run_counts(old) == {}


def test_a_plan_name_is_never_taken_over(work):
    study_id = work.add(awkward_study())
    work.keep_plan(study_id, "A", ["b"], "")
    work.keep_plan(study_id, "B", ["007"], "")
    with pytest.raises(InputError, match="already has a plan named 'A'"):
        work.keep_plan(study_id, " A ", [], "")
    with pytest.raises(InputError, match="already"):
        work.rename_plan(study_id, "B", "A")
    with pytest.raises(InputError, match="blank"):
        work.rename_plan(study_id, "B", " ")
    work.rename_plan(study_id, "B", "C")
    work.delete_plan(study_id, "A")
    assert [(plan.name, plan.open) for plan in work.plans(study_id)] == [("C", ("007",))]


def test_a_run_is_found_by_its_inputs_or_else_the_latest(work):
    study_id = work.add(awkward_study())
    for number in range(RUNS_KEPT_PER_KIND + 1):
        work.save_run(study_id, run(str(number), float(number)))
    assert work.run(study_id, "sweep", "3").value == {"at": 3.0}
    assert work.run(study_id, "sweep", "0").fingerprint == str(RUNS_KEPT_PER_KIND)
    assert work.run(study_id, "plan", "3") is None


_KILLED_IN_A_SAVE = """
import os, signal, sys
from pathlib import Path
import numpy as np, pandas as pd
from drbp.storage import _saved

work = _saved.SavedWork(Path(sys.argv[1]))
study, revision = work.load(1)
write = _saved.write_study

def write_and_die(database, *arguments):
    database.execute("PRAGMA cache_size = 1")
    write(database, *arguments)
    os.kill(os.getpid(), signal.SIGKILL)

_saved.write_study = write_and_die
demand = pd.DataFrame(np.random.default_rng(0).random((200, 100)))
work.save(1, study.replace(demand=demand, distances=None, gamma1=9.0), revision)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_process_killed_in_a_save_loses_nothing_earlier(work):
    work.keep_plan(work.add(full_study()), "Mine", ["b"], "")
    before = work.path.read_bytes()
    killed = subprocess.run([sys.executable, "-c", _KILLED_IN_A_SAVE, work.path], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert work.path.read_bytes() != before, "the save should have reached the file"

    study, revision = work.load(1)
    assert_same(study, full_study())
    assert (revision, [plan.name for plan in work.plans(1)]) == (1, ["Mine"])


def test_the_kept_sample_of_format_1_opens(work):
    with closing(sqlite3.connect(work.path)) as database:
        database.executescript(SAMPLE.read_text(encoding="utf-8"))
    study, _ = work.load(1)
    assert (study.name, study.gamma1, study.force_closed) == (TITLE, 0.25, ("idle",))
    assert study.demand["007"].tolist() == [90, 110, 100]
    assert [plan.result for plan in work.plans(1)] == [both_open()]
    assert work.run(1, "plan", "").value["result"]["open"] == ["b"]


def test_a_study_of_format_1_is_saved_again_byte_for_byte(work):
    def stored():
        with closing(sqlite3.connect(work.path)) as database:
            (settings,) = database.execute("SELECT settings FROM studies").fetchone()
            return json.loads(settings), database.execute("SELECT * FROM tables").fetchall()

    with closing(sqlite3.connect(work.path)) as database:
        database.executescript(SAMPLE.read_text(encoding="utf-8"))
    before = stored()
    work.save(1, *work.load(1))
    assert stored() == before


def test_newer_formats_are_refused_and_left_alone(work):
    study_id = work.add(awkward_study())
    work.save_run(study_id, run("a", version=2))
    with pytest.raises(InputError, match=r"sweep run has format 2.*Upgrade"):
        work.run(study_id, "sweep", "a")

    with closing(sqlite3.connect(work.path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = work.path.read_bytes()
    with pytest.raises(InputError, match=r"has format 2.*Upgrade"):
        work.add(awkward_study())
    assert work.path.read_bytes() == before


def test_a_damaged_file_is_named_and_left_alone(work):
    work.path.write_text("not a database " * 100)
    with pytest.raises(InputError, match=r"work\.sqlite3 cannot be used.*DRBP_DATA_DIR"):
        work.add(awkward_study())
    assert work.path.read_text() == "not a database " * 100


def test_each_visitor_has_a_file_inside_the_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DRBP_DATA_DIR", str(tmp_path))
    SavedWork.of("one").add(awkward_study())
    assert [len(SavedWork.of(who).studies()) for who in ("one", "two", None)] == [1, 0, 0]
    assert SavedWork.of("../../work").path.parent == tmp_path / "visitors"
