import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from drbp._errors import InputError
from drbp.storage import Conflict, DamagedFile, DamagedStudy, SavedRun, SavedWork, _file
from tests.awkward import awkward_study, both_open
from tests.storage.bad_disk import bad_disk
from tests.ui.waiting import eventually

RUN = SavedRun("plan", "print", 1, 1.0, False, {"open": ["b"]})


@pytest.fixture
def work(tmp_path):
    work = SavedWork(tmp_path / "work.sqlite3")
    for name in ("First", "Second"):
        work.keep_plan(work.add(awkward_study(name=name)), "Old", ["b"], "", both_open())
    return work


def large_study(**changes):
    return awkward_study(demand=pd.DataFrame(np.random.default_rng(0).random((99, 99))), **changes)


def contents(work):
    return {
        entry.name: (
            work.load(entry.id)[0].gamma1,
            [plan.name for plan in work.plans(entry.id)],
            work.run_counts(entry.id),
        )
        for entry in work.studies()
    }


def on_disk(work):
    """What another process would find."""
    return contents(SavedWork(shutil.copy(work.path, work.path.with_name("copy.sqlite3"))))


def execute(work, statement):
    with closing(sqlite3.connect(work.path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("kind", ["read-only", "full"])
def test_work_goes_on_in_memory_and_is_saved_when_the_disk_allows(work, kind):
    before = contents(work)
    after = {"First": (0.5, ["New"], {"plan": 1}), "Third": (0.0, [], {})}
    with bad_disk(kind):
        assert contents(work) == before and work.why_unsaved() is None
        revision = work.save(1, large_study(name="First", gamma1=0.5), 1)
        work.rename_plan(1, "Old", "New")
        work.save_run(1, RUN)
        work.delete(2)
        third = work.add(awkward_study(name="Third"))
        assert kind in work.why_unsaved() and not work.save_again()
        assert contents(work) == after
    assert work.save_again() and work.why_unsaved() is None
    assert on_disk(work) == after
    assert work.load(1)[0].demand.shape == (99, 99)
    assert (work.save(1, awkward_study(), revision), work.save(third, awkward_study(), 1)) == (3, 2)


def test_a_folder_that_cannot_be_made_is_tried_again_unasked(tmp_path, monkeypatch):
    monkeypatch.setattr(_file, "_RETRY_SECONDS", 0.01)
    (tmp_path / "data").write_text("in the way")
    work = SavedWork(tmp_path / "data" / "work.sqlite3")
    assert work.studies() == []
    work.save_run(work.add(awkward_study(name="Only")), RUN)
    assert work.why_unsaved()
    (tmp_path / "data").unlink()
    assert eventually(lambda: work.why_unsaved() is None)
    assert on_disk(work) == {"Only": (0.0, [], {"plan": 1})}


def test_what_another_process_saved_meanwhile_is_kept_too(work):
    other = SavedWork(work.path.parent / "." / "link.sqlite3")
    other.path.symlink_to(work.path)
    with bad_disk():
        work.save(1, awkward_study(name="First", gamma1=0.5), 1)
        work.add(awkward_study(name="Ours"))
        work.delete(2)
    other.save(1, awkward_study(name="First", gamma1=0.7), 1)
    other.save(2, awkward_study(name="Second", gamma1=0.2), 1)
    other.add(awkward_study(name="Theirs"))
    assert work.save_again()
    assert {name: found[0] for name, found in on_disk(work).items()} == {
        "First": 0.5,
        "First (changed elsewhere)": 0.7,
        "Second": 0.2,
        "Ours": 0.0,
        "Theirs": 0.0,
    }
    with pytest.raises(Conflict):
        other.save(1, awkward_study(), 2)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE studies SET settings = '{\"name' WHERE id = 2",
        "UPDATE studies SET settings = '[]' WHERE id = 2",
        "UPDATE studies SET settings = '{\"unheard_of\": 1}' WHERE id = 2",
        "UPDATE studies SET settings = CAST(x'ff00fe' AS TEXT) WHERE id = 2",
        "UPDATE tables SET body = substr(body, 1, 20) WHERE study = 2",
        "UPDATE tables SET body = 7 WHERE study = 2",
        "DELETE FROM tables WHERE study = 2 AND name = 'locations'",
    ],
)
def test_a_damaged_study_is_named_and_kept_and_the_rest_open(work, damage):
    execute(work, damage)
    before = work.path.read_bytes()
    with pytest.raises(DamagedStudy, match="“Second”"):
        work.load(2)
    assert work.load(1)[0].name == "First"
    assert work.path.read_bytes() == before


def test_a_damaged_plan_or_run_costs_only_itself(work):
    work.keep_plan(1, "Lost", ["b"], "")
    work.save_run(1, RUN)
    execute(work, "UPDATE plans SET result = '{}' WHERE name = 'Old'")
    execute(work, "UPDATE plans SET open = '[\"b' WHERE name = 'Lost'")
    execute(work, "UPDATE runs SET body = x'00'")
    assert [(plan.open, plan.result) for plan in work.plans(1)] == [(("b",), None)]
    assert work.damaged_plans(1) == ["Lost"]
    with pytest.raises(InputError, match="Run it again"):
        work.run(1, "plan", "print")
    work.save_run(1, RUN)
    assert work.run(1, "plan", "print") == RUN


def test_what_is_left_of_a_file_cut_short_is_rescued(work):
    work.add(large_study(name="Third"))
    before = contents(work)
    work.add(large_study(name="Last"))
    work.path.write_bytes(remains := work.path.read_bytes()[:-20_000])
    with pytest.raises(DamagedFile):
        work.mark_used(1)
    assert work.start_afresh() in (2, 3)
    assert contents(work).items() <= before.items() and "First" in contents(work)
    assert [path.read_bytes() for path in work.path.parent.glob("*damaged*")] == [remains]
