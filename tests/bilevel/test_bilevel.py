"""The general problem, against enumeration and against the paper's models as printed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from drbp._clock import Clock
from drbp._errors import InputError, SolverError
from drbp.bilevel import METHODS, Ambiguity, Problem, _methods, _moments, evaluate, solve
from drbp.bilevel._faces import Faces
from tests.bilevel.brute_force import (
    grid,
    leader_cost,
    plans,
    printed_value,
    random_problem,
    wind_farms,
    worst_mean,
)

RULES = ("sdp", "ia-cop", "cop", "milp-cut", "ts-bp")


def close(value):
    return pytest.approx(value, rel=1e-4, abs=1e-4)


def quadratic(V, variance):
    """The follower must pick y = xi in the cube, so the leader pays xi'V xi."""
    k = len(V)
    W, zeros = np.vstack([np.eye(k), -np.eye(k)]), np.zeros(k)
    problem = Problem(w=[], A=W, B0=W, b0=np.zeros(2 * k), c0=zeros, v0=zeros, V=V)
    return problem, Ambiguity(mean=zeros, covariance=variance * np.eye(k), W=W, h=-np.ones(2 * k))


@pytest.fixture(scope="module")
def wind_truth():
    problem, ambiguity = wind_farms()
    points = grid(ambiguity, 0, 1, 11)
    costs = {x: [leader_cost(problem, x, xi) for xi in points] for x in plans(problem)}
    return points, costs, {x: worst_mean(ambiguity, points, costs[x]) for x in costs}


@pytest.mark.parametrize("plain", [False, True])
def test_wind_farms_agree_with_brute_force(wind_truth, plain):
    points, costs, truth = wind_truth
    found = solve(*wind_farms(), method="discrete", scenarios=points, plain=plain)
    assert (found.x, found.value) == (min(truth, key=truth.get), close(min(truth.values())))
    assert found.probabilities @ costs[found.x] == close(found.value)
    assert found.expected == close(found.value)


@pytest.mark.parametrize("method", RULES)
def test_wind_farms_agree_with_the_printed_models(wind_truth, method):
    truth = wind_truth[2]
    problem, ambiguity = wind_farms()
    fine = grid(ambiguity, 0, 1, 101)
    printed = {x: printed_value(problem, ambiguity, x, method, fine) for x in truth}
    best = min(printed, key=printed.get)
    for plain in (False, True):
        found = solve(problem, ambiguity, method=method, plain=plain)
        assert (found.x, found.value) == (best, pytest.approx(printed[best], rel=5e-4))
        assert found.status == "optimal"
    if method != "ts-bp":
        assert found.value >= truth[best]


@pytest.mark.parametrize("seed", [1, 2, 3, 7])
def test_random_problems_agree_with_the_printed_models(seed):
    problem, ambiguity, _ = random_problem(seed)
    for method in ("sdp", "ia-cop", "milp-cut", "ts-bp"):
        printed = min(printed_value(problem, ambiguity, x, method) for x in plans(problem))
        found = solve(problem, ambiguity, method=method)
        assert found.value == close(printed)
        assert found.bound - 1e-6 <= printed <= found.value + 1e-6


@pytest.mark.parametrize(("seed", "k"), [(0, 1), (5, 3), (11, 4), (19, 8)])
def test_ordering_with_singular_covariances(seed, k):
    problem, ambiguity, history = random_problem(seed, k)
    value = {method: solve(problem, ambiguity, method=method).value for method in RULES[:4]}
    exact = solve(problem, ambiguity, method="discrete", scenarios=history).value
    assert value["milp-cut"] + 2e-4 >= value["sdp"] + 1e-4 >= value["cop"] >= exact - 1e-4
    assert value["ia-cop"] + 1e-4 >= value["cop"]


def test_many_plans_go_through_the_milp_master():
    problem, ambiguity, history = random_problem(4, d=8)
    problem = replace(problem, G=[np.ones(8), -np.ones(8)], g=[1, -1])
    found = solve(problem, ambiguity, method="discrete", scenarios=history)
    costs = [[leader_cost(problem, x, xi) for xi in history] for x in plans(problem)]
    assert found.value == close(min(worst_mean(ambiguity, history, row) for row in costs))


@pytest.mark.parametrize(("gamma1", "gamma2", "first"), [(0, 1, 0), (0.5, 1.5, 0), (0, 2, 3)])
def test_many_directions_are_reweighted_as_a_conic_solver_would(gamma1, gamma2, first):
    random = np.random.default_rng(0)
    problem, cube = quadratic(random.normal(size=(21, 21)), 1)
    history = random.uniform(-1, 1, (50, 21))
    moments = {"mean": history.mean(axis=0), "covariance": np.cov(history.T)}
    ambiguity, points = replace(cube, gamma1=gamma1, gamma2=gamma2, **moments), history[first:]
    found = solve(problem, ambiguity, method="discrete", scenarios=points)
    expected = worst_mean(ambiguity, points, ((points @ problem.V) * points).sum(axis=1))
    assert (found.value, found.expected) == (close(expected), close(expected))


def test_cop_is_exact_where_the_cones_are_not():
    # Of three signs, at most two pairs differ, so xi'V xi is at most 2 (2 - 1).
    problem, ambiguity = quadratic(np.eye(3) - 1, variance=9)
    assert solve(problem, ambiguity, method="cop").value == close(2)
    assert solve(problem, ambiguity, method="sdp").value > 2.9


def test_separation_finds_the_global_maximum():
    _, ambiguity, _ = random_problem(0, k=3)
    H, random = np.c_[ambiguity.W, -ambiguity.h], np.random.default_rng(0)
    points = grid(ambiguity, -1, 1, 41)
    z, faces = np.c_[points, np.ones(len(points))], Faces(H, Clock())
    for M in [*random.normal(size=(20, 4, 4)), np.zeros((4, 4)), -np.ones((4, 4))]:
        bound, (peak,) = faces.peaks(M + M.T, 1)
        assert bound >= (2 * (z @ M) * z).sum(axis=1).max()
        assert 2 * peak @ M @ peak == pytest.approx(bound, abs=1e-8)
        assert (H @ peak >= -1e-9).all()


@pytest.mark.parametrize("method", RULES)
def test_units_of_every_row_and_column_do_not_matter(method):
    problem, ambiguity, _ = random_problem(3)
    random = np.random.default_rng(0)
    rows, y, xi = (10.0 ** random.integers(-5, 6, size) for size in (9, 3, 2))
    scaled = Problem(
        w=problem.w * 1e7,
        A=sparse.csr_array(rows[:, None] * problem.A * y),
        B0=rows[:, None] * problem.B0 * xi,
        B=rows[:, None] * problem.B * xi,
        b0=rows * problem.b0,
        b=rows * problem.b,
        c0=1e-6 * y * problem.c0,
        C=1e-6 * y[:, None] * problem.C * xi,
        v0=1e7 * y * problem.v0,
        V=1e7 * y[:, None] * problem.V * xi,
    )
    covariance = ambiguity.covariance / np.outer(xi, xi)
    moved = replace(ambiguity, mean=ambiguity.mean / xi, covariance=covariance, W=ambiguity.W * xi)
    expected = solve(problem, ambiguity, method=method).value
    assert solve(scaled, moved, method=method).value / 1e7 == close(expected)


@pytest.mark.parametrize("method", ["sdp", "ia-cop", "cop"])
@pytest.mark.parametrize("noise", [1e-6, 1e-3, 1.0])
def test_a_wrong_answer_from_the_solver_is_never_a_guarantee(monkeypatch, method, noise):
    problem, ambiguity = wind_farms()
    exact, honest = evaluate(problem, ambiguity, [1, 1, 0], method=method), _moments.solve_conic
    random = np.random.default_rng(0)

    def sloppy(program, **options):
        found = honest(program, **options)
        duals = found.duals * (1 + noise * random.normal(size=len(found.duals)))
        return replace(found, status="inaccurate", duals=duals, value=1e3, bound=1e3)

    monkeypatch.setattr(_moments, "solve_conic", sloppy)
    found = evaluate(problem, ambiguity, [1, 1, 0], method=method)
    assert found.status == "bounded"
    assert found.value >= exact.bound
    assert found.bound <= exact.value


def test_a_lower_bound_above_its_upper_bound_is_an_error(monkeypatch):
    honest = _methods.Conic._subproblem

    def overstated(method, rules):
        return (replace(step, lower=step.upper + 1e-4) for step in honest(method, rules))

    monkeypatch.setattr(_methods.Conic, "_subproblem", overstated)
    with pytest.raises(SolverError, match="contradict each other"):
        evaluate(*wind_farms(), [1, 1, 0])


def test_bounds_close_monotonically():
    seen = []
    found = solve(*wind_farms(), plain=True, on_progress=seen.append)
    assert tuple(seen) == found.trace
    assert [step.iteration for step in seen] == list(range(1, found.iterations + 1))
    assert (np.diff([step.upper for step in seen]) <= 0).all()
    assert (np.diff([step.lower for step in seen]) >= -1e-3).all()
    assert seen[0].lower < seen[-1].lower == found.bound


def test_ties_follow_the_stated_rule():
    problem, ambiguity = wind_farms()
    tied = replace(problem, c0=[50, 50, 1, 50])
    for optimistic, value in ((False, 650), (True, 650 - 40 * 30)):
        options = {"method": "discrete", "scenarios": [ambiguity.mean]}
        found = evaluate(replace(tied, optimistic=optimistic), ambiguity, [1, 0, 0], **options)
        assert found.value == close(value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"W": [[1, 0], [0, 1]], "h": [0, 0]}, "compact support"),
        ({"W": [[1, 1], [-1, -1], [1, 0]], "h": [0, -2, 0]}, "compact support"),
        ({"W": [[1, 1], [-1, -1], [1, 0], [0, 1]], "h": [0.95, -0.95, 0, 0]}, "full-dimensional"),
        ({"W": [[1, 0], [-1, 0], [0, 1], [0, -1]], "h": [0.5, -0.5, 0, -1]}, "full-dimensional"),
        ({"mean": [0.9, 0.1]}, "mean must lie in the support"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"gamma2": 0.5}, "gamma2 is 0.5"),
        ({"h": [0, 0]}, r"W has shape \(6, 2\)"),
    ],
)
def test_faults_in_the_ambiguity_set_are_named(change, message):
    problem, ambiguity = wind_farms()
    with pytest.raises(InputError, match=message):
        solve(problem, replace(ambiguity, **change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": np.vstack([np.eye(4), np.zeros((6, 4))]), "b0": np.ones(10)}, "bounded recourse"),
        ({"b0": [0, 0, 30, 60, 75, -100, 0, 0, 0, 0]}, r"complete recourse.*x = \(0, 0, 0\)"),
        ({"b0": [0, 0, 30, 60, 75, -100, 0, 0, 0, 0], "G": [[-1, 0, 0]], "g": [-1]}, r"xi = \(0, "),
        ({"g": [-1]}, "No binary x"),
        ({"v0": [1, 2]}, r"v0 has shape \(2,\)"),
        ({"c0": [1, 2, np.nan, 4]}, "c0 has an entry that is blank"),
        ({"optimistic": True}, "use discrete"),
    ],
)
def test_faults_in_the_problem_are_named(change, message):
    problem, ambiguity = wind_farms()
    with pytest.raises(InputError, match=message):
        solve(replace(problem, **change), ambiguity)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, ", ".join(METHODS)),
        ({"method": "discrete"}, "needs scenarios"),
        ({"method": "discrete", "scenarios": [[2, 2]]}, "outside the support"),
        ({"method": "discrete", "scenarios": [[1, 1], [0.9, 1]]}, "No weights"),
        ({"time_limit": -1}, "0 seconds or more"),
    ],
)
def test_faults_in_the_request_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(*wind_farms(), **options)


def test_large_models_are_refused_with_their_size():
    with pytest.raises(InputError, match=r"11 uncertain parameters.*at most 10\. Use sdp"):
        solve(*quadratic(np.eye(11), 1), method="cop")
    with pytest.raises(InputError, match=r"200 uncertain parameters.*Use discrete"):
        solve(*quadratic(np.eye(200), 1))
