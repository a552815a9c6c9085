"""milp-cut as printed: one MILP over x and the rule, with McCormick's inequalities.

No data bound lambda, since a near tie for the follower needs it as large as one likes. So the
bound here is only a working value, widened whenever it binds. The MILP's rules give true upper
bounds all the same, and the search, which needs no big-M, then proves that no plan was cut off.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from drbp.bilevel._methods import MomentCuts, Step
from drbp.bilevel._moments import unpack
from drbp.bilevel._rules import Rules, solve_checked
from drbp.bilevel._search import Search
from drbp.solvers import LinearProgram

_ROUNDS = 50
_LARGEST = 1e5


def run_milp(method: MomentCuts, search: Search) -> None:
    model, d = method.model, len(method.model.w)
    # Lambda has to turn the follower's typical step between two costs into the leader's largest.
    steps = np.diff(np.unique(np.r_[0.0, model.C @ model.support.mean].round(9)))
    big = min(10 / np.median(steps), _LARGEST) if len(steps) else 10.0
    for _ in range(_ROUNDS):
        program, factors = _master(method, big)
        found = solve_checked(program, method.clock, method.solver)
        if found.x is not None:
            x = tuple(found.x[:d].astype(int).tolist())
            if not model.allows(x):
                return
            rules = Rules(model.follower(x, whole=True))
            rule = found.x[d : d + len(rules.lower)]
            search.record(x, Step(-np.inf, method.separate(rules, rule)))
            if not search.beaten(found.bound + model.fixed):
                continue
            if rule[factors].max(initial=0.0) < 0.99 * big:
                return
        if (big := 10 * big) > _LARGEST:
            return


def _master(method: MomentCuts, big: float) -> tuple[LinearProgram, list[int]]:
    """The columns are x, the rule, products of an x with a variable of the rule, and the cost.

    Also returns the variable of the rule in each product.
    """
    model, support, d = method.model, method.support, len(method.model.w)
    base = Rules(model.follower((0,) * d, whole=True))
    size, facets, cuts = support.size, len(support.H), np.array(method.cuts)
    owners, factors, sides, costs = [], [], [], []
    for i in range(d):
        B = model.B[:, [i]].toarray().reshape(-1, size)
        rows = np.flatnonzero(B.any(axis=1))
        prices = base.first_price + (rows[:, None] * facets + np.arange(facets)).ravel()
        owners += [i] * (1 + len(prices))
        factors += [0, *prices]
        side = sparse.csr_array(-B.reshape(-1, 1))
        side.resize((len(base.targets), 1 + len(prices)))
        sides.append(side)
        paid = cuts @ (unpack(size).T @ np.kron(B[rows].T, support.H.T))
        costs.append(np.column_stack([np.zeros(len(cuts)), paid]))
    count, variables = len(owners), len(base.lower)
    x = big * sparse.eye_array(d, format="csr")[owners]
    factor, product = sparse.eye_array(variables, format="csr")[factors], sparse.eye_array(count)
    matrix = sparse.block_array(
        [
            [None, base.equations, sparse.hstack(sides), None],
            [sparse.csr_array(model.G), None, None, None],
            [
                None,
                sparse.csr_array(cuts) @ base.to_cost,
                np.hstack(costs),
                -np.ones((len(cuts), 1)),
            ],
            # Each product is zero where its x is, and equals its factor where x is one.
            [-x, None, product, None],
            [None, -factor, product, None],
            [x, factor, -product, None],
        ]
    )
    limits = np.r_[base.targets, model.g, np.zeros(len(cuts) + 2 * count), np.full(count, big)]
    program = LinearProgram(
        np.r_[model.w, np.zeros(variables + count), 1.0],
        matrix,
        np.r_[base.targets, np.full(len(limits) - len(base.targets), -np.inf)],
        limits,
        np.r_[np.zeros(d), base.lower, np.zeros(count), -np.inf],
        np.r_[np.ones(d), np.full(variables + count + 1, np.inf)],
        np.arange(matrix.shape[1]) < d,
    )
    return program, factors
