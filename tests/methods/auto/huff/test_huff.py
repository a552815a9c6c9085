import itertools
import json

import numpy as np
import pytest

import drbp
from benchmarks.huff_published import FOLDER, published_study
from benchmarks.soundness.families.huff import cities_case, huff_case
from benchmarks.soundness.huff_force import HuffNetwork
from drbp.methods.auto.huff import _relaxation
from drbp.methods.auto.huff._tangents import best_levels, coefficients
from drbp.methods.auto.huff._weights import lines_below
from tests.huff_by_hand import huff_study
from tests.shared import SHARED, matches, needs_shared

RIVAL = {"id": "Rival", "x": -2, "role": "competitor"}


def test_the_worst_case_by_hand():
    # At decay 1 our share is 2/3, and average demand may be one standard deviation low.
    result = drbp.solve(huff_study(decay=[1, 3], gamma1=1))
    assert (result.worst_case.decay, result.profit) == (1, matches(2 * 80 * 2 / 3 - 10))
    # Scarf's bound: with room for its mean sales, a store loses half a standard deviation.
    full = drbp.solve(huff_study([{"id": "Ours", "x": 1, "capacity": 80}, RIVAL]))
    assert full.profit == matches(2 * (80 - 16 / 2) - 10)


def test_places_that_move_together_lower_the_guarantee():
    towns = [{"id": f"t{index}", "x": 0} for index in range(100)]
    for correlation, fall in ((0, 200), (0.5, 20 * np.sqrt(5050)), (1, 2000)):
        result = drbp.solve(huff_study(towns=towns, gamma1=1, correlation=correlation))
        assert result.profit == matches(1.6 * (10_000 - fall) - 10)


@pytest.mark.parametrize("seed", range(5))
def test_lifted_tangents_hold_for_every_plan(seed):
    random = np.random.default_rng(seed)
    ratios, worth = np.exp(random.normal(0, 3, (6, 200))), random.uniform(0, 5, (6, 200))
    plans = np.array(list(itertools.product((0.0, 1.0), repeat=6)))
    for each in (worth, worth[:1]):
        roots, truth = np.sqrt(each), plans @ (each * ratios) / (1 + plans @ ratios)
        for levels in (random.uniform(0, 2.5, 200), best_levels(ratios, roots, plans[seed + 9])):
            ceilings = levels**2 + plans @ coefficients(ratios, roots, levels)
            assert (ceilings >= truth - 1e-12).all()
    assert ceilings[seed + 9] == pytest.approx(truth[seed + 9])


def test_lines_stay_below_shares_over_an_interval_of_decay():
    random = np.random.default_rng(0)
    trips, sizes = random.uniform(0, 8, (4, 300)), random.normal(0, 2, (4, 1))

    def log_shares(decay):
        logs = sizes - decay * trips
        return logs - np.logaddexp.reduce(logs, axis=0)

    low, high = lines_below(log_shares(0.2), log_shares(1.2))
    for part in np.linspace(0, 1, 21):
        line = low + part * (high - low)
        assert (line >= 0).all() and (line <= np.exp(log_shares(0.2 + part)) + 1e-15).all()


@pytest.mark.parametrize(
    "case", [huff_case(3, ranged=True), cities_case(2)], ids=["range", "cities"]
)
def test_runners_up_are_the_next_best(case):
    values = sorted(map(case.value, case.plans), reverse=True)
    with case.context():
        result = drbp.solve(case.study, plans=4)
    assert [each.profit for each in (result, *result.alternatives)] == matches(values[:4])


def test_the_cities_of_the_soundness_benchmark_do_go_by_regions(monkeypatch):
    splits, decompose = [], _relaxation.decompose

    def watched(*arguments):
        splits.append(decompose(*arguments))
        return splits[-1]

    monkeypatch.setattr(_relaxation, "decompose", watched)
    for seed in range(4):
        with (case := cities_case(seed)).context():
            drbp.solve(case.study)
    assert any(splits)


def test_market_share_and_sweeps_agree_with_brute_force():
    study = huff_case(7, ranged=True).study.replace(max_stores=None, budget=None)
    network = HuffNetwork(study, grid=9)
    best = drbp.fewest_stores(study, 1.0).share
    found = drbp.fewest_stores(study, 0.9 * best)
    assert found.reached and found.proven and network.value(found.open, found.share) > -1e-3
    fewer = [plan for plan in network.plans() if len(plan) < len(found.open)]
    assert fewer and all(network.value(plan, 0.9 * best) < 0 for plan in fewer)
    for row in drbp.sweep(study, gamma1=[0, 0.5, 1], jobs=1).rows:
        assert row["profit"] == matches(drbp.solve(study, gamma1=row["gamma1"]).profit)


@pytest.mark.parametrize("method", ["sdp", "ia-cop", "cop", "milp-cut", "discrete", "ts-bp"])
def test_the_papers_methods_refuse_by_name(method):
    with pytest.raises(drbp.InputError, match='customers = "huff"'):
        drbp.solve(huff_study(), method=method)
    with pytest.raises(drbp.InputError, match="rival_openings = 1"):
        drbp.solve(huff_study(customers="nearest", rival_openings=1), method=method)


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        *("huff-plain", "huff-exponential", "huff-full", "huff-range", "huff-range-inside"),
        *("correlated", "reply-huff", "network-huff", "ohio-tracts"),
    ],
)
def test_reference_studies(name):
    folder = SHARED / "acceptance" / name
    for entry in json.loads((folder / "expected.json").read_text()):
        result = drbp.solve(drbp.load_study(folder), gamma1=entry["gamma1"], gamma2=entry["gamma2"])
        assert (result.status, list(result.open)) == ("optimal", entry["open"])
        assert result.profit == matches(entry["profit"])


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the published settings are not at ../shared")
def test_a_published_optimum():
    result = drbp.solve(published_study("HM14_800_25.data", 0.05, 1, 3))
    assert (result.status, result.profit) == ("optimal", pytest.approx(43.541892, rel=1e-6))
