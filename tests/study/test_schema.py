import dataclasses

import numpy as np
import pandas as pd
import pytest

import drbp
from drbp.study import COLUMNS, SETTINGS, TABLES, fingerprint, study_problems
from tests.huff_by_hand import huff_study

FRAME = pd.DataFrame({"id": ["A"], "role": "candidate"})


def test_the_schema_and_the_study_agree():
    fields = {item.name: item.default for item in dataclasses.fields(drbp.Study)}
    for name in (*TABLES, "sources", "column_map", "warnings"):
        del fields[name]
    assert fields == {name: setting.default for name, setting in SETTINGS.items()}
    assert list(drbp.Study(locations=FRAME).locations) == list(COLUMNS)


@pytest.mark.parametrize("setting", SETTINGS.values(), ids=list(SETTINGS))
def test_a_setting_counts_in_the_fingerprint_unless_it_is_a_label(setting):
    study = drbp.Study(locations=FRAME)
    other = {"text": "other", "ids": ["A"], "choice": setting.choices and setting.choices[-1]}
    changed = study.replace(**{setting.name: other.get(setting.kind, 7)})
    assert (fingerprint(changed) == fingerprint(study)) == setting.is_label


def test_kinds_of_number_do_not_change_the_fingerprint():
    study = huff_study(max_stores=3, decay=(1.0, 3.0))
    assert fingerprint(study.replace(max_stores=np.int64(3), decay=[1, 3])) == fingerprint(study)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"decay": [3, 1]}, "decay is [3, 1]. Set it to [low, high], with the lower number first."),
        ({"decay": [1, 2, 3]}, "Set it to a number, 0 or more, or to [low, high]."),
        ({"correlation": 1.5}, "correlation is 1.5. Set it to a number, from 0 to 1."),
        ({"rival_openings": 1.5}, "Set it to a whole number."),
        ({"customers": "gravity"}, "Set it to one of: nearest, huff."),
    ],
)
def test_faulty_settings_are_named(changes, message):
    assert study_problems(huff_study(**changes))[0].endswith(message)


@pytest.mark.parametrize("header", ["Capacity", " capacity ", "Capacity (units)", "Max capacity"])
def test_a_frames_headers_are_matched_as_a_files_are(header):
    assert drbp.Study(locations=FRAME.assign(**{header: 5})).locations["capacity"][0] == 5


def test_a_column_that_is_not_used_is_named_with_a_guess():
    study = drbp.Study(locations=FRAME.assign(capcity=5, type="shop"))
    assert study.warnings == (
        "locations: columns not used: capcity (did you mean capacity?), type.",
    )
    assert study.replace(gamma1=1).warnings == study.warnings


@pytest.mark.parametrize("table", ["locations.csv", [{"id": "A"}], {"id": ["A"]}, np.ones(3), None])
def test_a_table_must_be_a_frame(table):
    with pytest.raises(drbp.InputError, match="DataFrame"):
        drbp.Study(locations=table)


def test_an_edit_in_place_never_brings_back_an_old_answer():
    study = huff_study()
    before = drbp.solve(study).profit
    study.locations.loc[0, "opening_cost"] = 30
    assert drbp.solve(study).profit == pytest.approx(before - 20)
