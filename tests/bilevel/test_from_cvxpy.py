"""Problems written in cvxpy, against their matrices and against cvxpy's own solves."""

import itertools
import re

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from drbp import InputError, bilevel
from tests.bilevel.brute_force import grid, wind_farms, worst_mean


def wind_farms_in_cvxpy():
    build, wind = cp.Variable(3, boolean=True), cp.Parameter(2, bounds=[0, 1])
    coast, hills, hydro, gas = (cp.Variable(nonneg=True) for _ in range(4))
    developer = cp.Problem(
        cp.Maximize(40 * coast + 35 * hills - np.array([650, 480, 450]) @ build),
        [cp.sum(build) <= 2],
    )
    operator = cp.Problem(
        cp.Minimize(2 * coast + 3 * hills + hydro + 50 * gas),
        [
            coast <= 60 * build[0] * wind[0],
            hills <= build[1:] @ np.array([[0, 50], [10, 30]]) @ wind,
            hydro <= 30,
            gas <= 100,
            coast + hills <= 75,
            coast + hills + hydro + gas >= 100,
        ],
    )
    return build, bilevel.from_cvxpy(
        developer,
        operator,
        decisions=build,
        uncertainty=wind,
        support=[wind[0] - wind[1] <= 0.4, wind[1] - wind[0] <= 0.4],
        mean=[0.5, 0.45],
        covariance=[[0.04, 0.025], [0.025, 0.04]],
        gamma1=0.2,
        gamma2=1.5,
    )


@pytest.mark.parametrize("method", bilevel.METHODS)
def test_wind_farms_give_the_figures_of_their_matrices(method):
    problem, ambiguity = wind_farms()
    options = {"method": method}
    if method == "discrete":
        options["scenarios"] = grid(ambiguity, 0, 1, 11)
    cost = bilevel.solve(problem, ambiguity, **options)
    build, written = wind_farms_in_cvxpy()
    steps = []
    profit = written.solve(on_progress=steps.append, **options)
    assert (profit.x, profit.value) == (cost.x, pytest.approx(-cost.value, rel=2e-5))
    assert tuple(build.value) == cost.x
    assert profit.value <= profit.bound
    assert tuple(steps) == profit.trace
    assert (steps[-1].lower, steps[-1].upper) == (profit.value, profit.bound)
    assert written.evaluate(cost.x, **options).value == pytest.approx(profit.value, rel=2e-5)


def test_every_kind_of_term_against_cvxpy_solving_each_follower():
    random = np.random.default_rng(0)
    sizes, offer = cp.Variable((2, 2), boolean=True), cp.Variable(boolean=True)
    supply, shock = cp.Parameter((1, 2), nonneg=True), cp.Parameter(bounds=[-1, 1])
    flow, trade = cp.Variable((2, 2), bounds=[0, [[3, np.inf], [2, 4]]]), cp.Variable()
    rate = cp.Parameter(value=4.0)
    prices, worth = random.uniform(1, 2, (2, 2, 2))

    def levels(sizes, offer, supply, shock):
        earned = cp.sum(cp.multiply(worth, flow)) * (1 + shock / 4) - shock * trade
        paid = cp.sum(cp.multiply(prices, sizes)) + offer * (supply[0, 1] - 1.2) + 7 + 3 * shock
        constraints = [
            flow <= cp.multiply(sizes, cp.kron(np.array([[1], [2]]), supply)) * cp.sqrt(rate),
            sparse.csr_array([[1.0, 2.0]]) @ flow.T <= 5 + offer + shock,
            cp.trace(flow) / rate == trade - offer,
            cp.NonNeg(9 - trade),
        ]
        gain = cp.sum(cp.multiply(prices + shock * worth, flow)) - trade / 3 + offer * shock
        return paid - earned, cp.Problem(cp.Maximize(gain), constraints)

    cost, follower = levels(sizes, offer, supply, shock)
    points = random.uniform([0, 0, -1], [2, 2, 1], (6, 3))
    written = bilevel.from_cvxpy(
        cp.Problem(cp.Minimize(cost), [cp.sum(sizes) == 3, sizes[0, 1] >= offer]),
        follower,
        decisions=[sizes, offer],
        uncertainty=[supply, shock],
        support=[supply <= 2],
        mean=points.mean(axis=0),
        covariance=np.cov(points.T),
        gamma1=0.3,
    )
    assert supply.value is None

    truth = {}
    for x in itertools.product((0, 1), repeat=5):
        if sum(x[:4]) == 3 and x[1] >= x[4]:
            costs = []
            for point in points:
                cost, follower = levels(np.reshape(x[:4], (2, 2)), x[4], point[None, :2], point[2])
                follower.solve(solver=cp.CLARABEL, ignore_dpp=True)
                costs.append(cost.value)
            truth[x] = worst_mean(written.ambiguity, points, np.array(costs))
    found = written.solve(method="discrete", scenarios=points)
    best = min(truth, key=truth.get)
    assert (found.x, found.value) == (best, pytest.approx(truth[best], rel=1e-4))
    assert (*sizes.value.ravel(), offer.value) == best
    for x in ((1, 1, 1, 0, 0), (0, 1, 1, 1, 1)):
        value = written.evaluate(x, method="discrete", scenarios=points).value
        assert value == pytest.approx(truth[x], rel=1e-4)
    assert written.solve(method="sdp").value >= truth[best] - 1e-4


x, y = cp.Variable(2, boolean=True, name="x"), cp.Variable(2, bounds=[0, 1], name="y")
xi = cp.Parameter(2, bounds=[0, 1], name="xi")


def written(*, gain=0, cost=0, limits=(), rows=(), **changes):
    return bilevel.from_cvxpy(
        cp.Problem(cp.Maximize(cp.sum(y) - cp.sum(x) / 10 + gain), list(limits)),
        cp.Problem(cp.Minimize(cost), [y <= cp.multiply(x, xi), *rows]),
        **{"decisions": x, "uncertainty": xi, "mean": [0.5, 0.5], "covariance": np.eye(2) / 25}
        | changes,
    )


def test_scalars_need_no_lists():
    built, sold, demand = (
        cp.Variable(boolean=True),
        cp.Variable(nonneg=True),
        cp.Parameter(nonneg=True),
    )
    shop = bilevel.from_cvxpy(
        cp.Problem(cp.Maximize(sold - built)),
        cp.Problem(cp.Maximize(sold), [sold <= built * demand]),
        decisions=built,
        uncertainty=demand,
        support=demand <= 6,
        mean=3,
        covariance=1,
        gamma1=0.25,
    )
    assert (shop.solve().value, built.value) == (pytest.approx(3 - 0.5 - 1, rel=1e-5), 1)


def test_an_indifferent_follower_helps_only_if_optimistic():
    options = {"method": "discrete", "scenarios": [[0.5, 0.5]]}
    assert written().solve(**options).value == pytest.approx(0, abs=1e-6)
    assert written(optimistic=True).solve(**options).expected == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gain": 1 + x @ y}, "leader's objective, `x @ y` multiplies the leader's decision by"),
        ({"gain": x[0] * x[1]}, "`x[0] * x[1]` multiplies the leader's decision by the leader's"),
        ({"gain": cp.Variable(name="z")}, "nobody chooses `z`"),
        ({"cost": cp.sum(y) + cp.norm1(y)}, "follower's objective, `norm1(y)` is not linear"),
        ({"cost": cp.cumprod(y)[1]}, "is not linear"),
        ({"cost": y[0] / xi[0]}, "`y[0] / xi[0]` is not linear"),
        ({"cost": y[0] * (xi @ xi)}, "`xi @ xi` multiplies the uncertainty by the uncertainty"),
        ({"cost": y[0] * cp.Parameter(name="price")}, "the parameter `price` has no value"),
        ({"rows": [xi @ y <= 1]}, "follower's constraints, `xi @ y` multiplies the uncertainty"),
        ({"rows": [x[0] <= xi[0]]}, "`x[0] <= xi[0]` has no variable of the follower's"),
        ({"rows": [cp.SOC(y[0], y)]}, "is not a linear constraint"),
        ({"rows": [y <= np.inf]}, "`inf` is blank or infinite"),
        ({"rows": [y <= cp.Variable(integer=True, name="n")]}, "`n` is declared integer"),
        ({"rows": [y <= cp.Variable(boolean=True, name="on")]}, "`on` is declared boolean"),
        ({"limits": [x <= y]}, "leader's constraints, `y` is the follower's variable"),
        ({"limits": [x @ xi <= 1]}, "leader's constraints, `xi` is the uncertainty"),
        ({"support": [cp.abs(xi) <= 1]}, "the support, `abs(xi)` is not linear"),
        ({"support": [xi <= x]}, "the support, `x` is the leader's decision"),
        ({"decisions": [x, cp.Variable(name="size")]}, "`size` is not binary"),
        ({"decisions": x[0]}, "decisions holds `x[0]`"),
        ({"decisions": [x, y]}, "no variable of its own"),
        ({"mean": [0.5]}, "a list of 2 numbers"),
    ],
)
def test_what_is_outside_the_form_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        written(**changes)
