"""The reference cases: each awkward file gives its clean study's plan, or its message."""

import runpy
from functools import cache

import pytest

from drbp import InputError, load_study, solve
from drbp.reading import advise
from drbp.study import fingerprint
from tests.reading.tables import from_uploads, warnings_of
from tests.shared import SHARED, matches, needs_shared

pytestmark = needs_shared
CASES = SHARED / "cases"
MESSAGES = {
    "arcgis-row-numbers-as-store-ids": "'OriginID', 'OriginName' both fit",
    "cutoff-in-other-unit": "is below every distance (the shortest is 3,000)",
    "cutoff-strands-a-place": "'Alder' has no store within max_distance",
    "demand-in-thousands": "'Units (thousands)' was read as written, with no scaling",
    "distance-column-chosen-silently": "'Total_Minutes' could each be the distance",
    "headerless-list": "has no header row",
    "html-named-xls": "rivals.xls is an HTML page",
    "ids-in-scientific-notation": "a spreadsheet has rounded",
    "long-demand-wrong-column": "which of 'Net Units', 'Value' hold the demand",
    "long-place-column-unrecognised": 'location = "Geography"',
    "od-zero-for-no-route": "from 'R1' to 'Birch' is 0, although their coordinates are 28 km",
    "osrm-json": "rows and columns need ids",
}
# These are about Python, a second file, the look-up or the solver, and have tests of their own.
APART = ("python-", "replacement-", "small-towns-", "postcodes-", "time-limit-")
_SOLVED = {}


def in_folder(folder):
    return load_study(folder / "study.xlsx" if (folder / "study.xlsx").exists() else folder)


def on_the_page(folder):
    paths = (path for path in sorted(folder.glob("*.*")) if path.name != "expected.txt")
    study = from_uploads({path.name: path.read_bytes() for path in paths})
    return study.replace(warnings=(*study.warnings, *(item.message for item in advise(study))))


def outcome(study):
    if (key := fingerprint(study)) not in _SOLVED:
        result = solve(study)
        _SOLVED[key] = len(result.open), result.profit
    return _SOLVED[key]


@cache
def clean_outcome(name):
    count, profit = outcome(in_folder(CASES / name / "clean"))
    return count, matches(profit)


@pytest.mark.parametrize("reader", [in_folder, on_the_page])
@pytest.mark.parametrize(
    "name", sorted(path.name for path in CASES.glob("*") if not path.name.startswith(APART))
)
def test_case(name, reader):
    if name == "shapefile-dbf":
        pytest.importorskip("pyogrio")
    if name not in MESSAGES:
        assert outcome(reader(CASES / name)) == clean_outcome(name)
        return
    try:
        said = warnings_of(reader(CASES / name))
    except InputError as error:
        said = str(error)
    assert MESSAGES[name] in said


@pytest.mark.parametrize(
    "name, printed",
    [
        ("python-integer-index-dropped", "('11', '12') 8257.3"),
        ("python-study-ignores-column", "('S1', 'S2') 8257.3"),
        ("python-table-of-other-type", "distances InputError"),
    ],
)
def test_python(name, printed, monkeypatch, capsys):
    monkeypatch.chdir(CASES / name)
    runpy.run_path("run.py")
    assert capsys.readouterr().out.startswith(printed)


def test_a_replacement_that_lacks_the_mapped_column():
    folder = CASES / "replacement-drops-mapping"
    new, message = folder / "new.csv", r"new\.csv has no column 'Cartons'"
    with pytest.raises(InputError, match=message):
        load_study(folder, demand=new)
    with pytest.raises(InputError, match=message):
        from_uploads({new.name: new.read_bytes()}, load_study(folder))


def test_small_towns_are_put_to_the_user():
    folder = CASES / "small-towns-placed-far-away"
    with pytest.raises(InputError) as caught:
        load_study(folder)
    assert [", Kansas (" in problem for problem in caught.value.problems] == [True] * 4
    assert on_the_page(folder).locations["lat"].isna().sum() == 4


@pytest.mark.parametrize("reader", [in_folder, on_the_page])
def test_a_store_with_only_an_address_goes_to_its_town(reader):
    """The clean study has that store 9 km from the town, so only the plan can be the same."""
    folder = CASES / "postcodes-only"
    study = reader(folder)
    assert solve(study).open == solve(load_study(folder / "clean")).open
    assert "centre of its town" in warnings_of(study) and "Cicero, Illinois" in warnings_of(study)
