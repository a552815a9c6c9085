"""The quick part of the soundness benchmark, and the reference studies that once failed."""

import json
from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import pytest

import drbp
from benchmarks.soundness import all_families, check
from drbp.methods.auto.nearest import _objective, _plan_bounds, _relaxation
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


@pytest.mark.parametrize("name", ["nearest-as-if-large", "nearest-many-places"])
def test_the_large_market_paths_are_taken(name):
    paths = {
        (_objective, "greedy_plan"),
        (_objective, "interchanged"),
        (_plan_bounds, "trial_catchments"),
        (_plan_bounds.CellProgram, "place_groups"),
        (_plan_bounds.Partition, "split_at"),
        (_relaxation.Overflow, "cuts"),
    }
    with ExitStack() as stack:
        spies = [
            stack.enter_context(
                patch.object(owner, path, autospec=True, side_effect=getattr(owner, path))
            )
            for owner, path in paths
        ]
        for seed in range(40):
            case = all_families()[name].case(seed)
            with case.context():
                drbp.solve(case.study)
            if all(spy.called for spy in spies):
                return
    pytest.fail(f"Never called: {[spy.__name__ for spy in spies if not spy.called]}")


@needs_shared
def test_a_rival_that_overflows_leaves_a_small_gap():
    study, gaps = drbp.load_study(SHARED / "acceptance" / "country-300-overflow"), [1.0]
    result = drbp.solve(
        study, on_progress=lambda step: gaps.append(step.gap), stop=lambda: gaps[-1] < 0.05
    )
    assert result.gap < 0.05
    assert result.profit > 120_000


@pytest.mark.parametrize(
    ("name", "seed"), [("nearest-shrunk", 373), ("huff-network-reply-full", 154)]
)
def test_a_far_atom_of_tiny_mass_does_not_stall_the_proof(name, seed):
    verdict = check(all_families()[name], seed)
    assert verdict.is_optimal and not verdict.false
