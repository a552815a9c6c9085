"""The quick part of the soundness benchmark, and the reference studies that once failed."""

import json
from dataclasses import replace

import pytest

import drbp
from benchmarks.soundness import all_families, check
from tests.shared import SHARED, matches, needs_shared


@pytest.mark.parametrize(
    ("name", "seed"),
    [(name, seed) for name, family in all_families().items() for seed in range(family.quick)],
)
def test_no_bound_is_false_and_small_markets_end_optimal(name, seed):
    found = check(all_families()[name], seed)
    assert not found.false
    assert not found.stalled


@pytest.mark.parametrize(("error", "word"), [(-1, "floor"), (1, "ceiling")])
def test_the_check_notices_a_bound_that_is_off(error, word):
    family = all_families()["nearest-tiny"]
    case = family.case(0)
    wrong = replace(
        case,
        value=lambda plan: case.value(plan) + error,
        at_most=lambda plan: case.at_most(plan) + error,
    )
    faults = check(replace(family, case=lambda seed: wrong), 0).false
    assert faults
    assert all(fault.startswith(word) for fault in faults)


@needs_shared
@pytest.mark.parametrize(
    "name", ["stalled-2-towns", "stalled-3-towns", "many-sites-tie", "many-sites-tie-optimistic"]
)
def test_reference_studies(name):
    folder = SHARED / "acceptance" / name
    (expected,) = json.loads((folder / "expected.json").read_text())
    result = drbp.solve(drbp.load_study(folder))
    assert (result.status, list(result.open)) == ("optimal", expected["open"])
    assert result.profit == matches(expected["profit"])
