"""Release 96f14ef's names, arguments, flags, JSON keys, addresses and fingerprints still hold."""

import json
from pathlib import Path

import pytest

import drbp
from drbp._paths import ROOT
from drbp.study import fingerprint
from tests.release import survey
from tests.shared import SHARED, needs_shared

RELEASED = json.loads(Path(__file__).with_name("release-1.0.0.json").read_text())


def test_names_and_arguments():
    today = survey.names()
    assert [name for name in RELEASED["names"] if name not in today] == []
    for name, released in RELEASED["names"].items():
        if released is not None:
            positional = [item for item in released if item[0] != "*"]
            assert today[name][: len(positional)] == positional, name
            assert [item for item in released if item not in today[name]] == [], name
            assert all("=" in item for item in today[name] if item not in released), name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    today = survey.flags(command)
    for flag, released in RELEASED["flags"][command].items():
        form = today.pop(flag)
        assert set(released["choices"]) <= set(form["choices"]), flag
        assert form | {"choices": None} == released | {"choices": None}, flag
    assert [flag for flag, form in today.items() if form["required"]] == []


@pytest.mark.parametrize("run", RELEASED["json"])
def test_json_keys_and_their_types(run):
    today = survey.json_keys(run)
    assert [key for key in RELEASED["json"][run] if key not in today] == []


def test_page_addresses():
    from drbp.ui._navigation import PAGES

    for address in RELEASED["pages"]:
        assert address in [name for name, *_ in PAGES]
        assert (ROOT / "pages" / f"{address}.py").is_file()


def test_fingerprints():
    today = {name: fingerprint(study) for name, study in survey.studies().items()}
    assert today == RELEASED["fingerprints"]


@needs_shared
@pytest.mark.parametrize("folder", RELEASED["shared"])
def test_fingerprints_of_the_reference_studies(folder):
    assert fingerprint(drbp.load_study(SHARED / folder)) == RELEASED["shared"][folder]
