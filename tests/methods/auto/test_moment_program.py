import itertools

import cvxpy as cp
import numpy as np
import pytest

from drbp._clock import Clock
from drbp.methods.auto.worst_case import Piece, worst_moments


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_meets_clarabel_and_holds_at_every_step(seed):
    rng = np.random.default_rng(seed)
    order, radius = 4, [0, 0.3, 1][seed % 3]
    pieces, blocks, values, constraints = [], [], cp.Variable(4), []
    for index in range(4):
        matrices = rng.normal(size=(5, order, order))
        matrices[:, 1:, 1:] *= seed % 2
        matrices = matrices + matrices.swapaxes(1, 2)
        matrices[3:, 0, 0] = -1
        pieces.append(Piece(matrices[: 1 + index % 3], matrices[3 : 3 + index]))
        blocks.append(cp.Variable((order, order), PSD=True))
        constraints += [cp.trace(a @ blocks[-1]) <= values[index] for a in pieces[-1].values]
        constraints += [cp.trace(a @ blocks[-1]) <= 0 for a in pieces[-1].limits]
    total = sum(blocks)
    constraints += [total[0, 0] == 1, cp.norm(total[0, 1:]) <= radius, total[1:, 1:] << np.eye(3)]
    least = cp.Problem(cp.Minimize(cp.sum(values)), constraints).solve(solver="CLARABEL")

    assert worst_moments(pieces, radius, 1e-8, Clock()).bound == pytest.approx(least, abs=1e-5)
    for steps in range(12):
        polls = itertools.count()
        clock = Clock(stop=lambda: next(polls) >= steps)  # noqa: B023
        found = worst_moments(pieces, radius, 1e-8, clock)
        assert -np.inf < found.bound <= least + 1e-6
        assert_proves(found.quadratic, found.bound, pieces, radius, rng)


def assert_proves(quadratic, bound, pieces, radius, rng):
    points = np.column_stack([np.ones(300), rng.normal(0, 2, (300, len(quadratic) - 1))])

    def at_points(matrices):
        return np.einsum("pi,...ij,pj->...p", points, matrices, points)

    for piece in pieces:
        applies = (at_points(piece.limits) <= 0).all(axis=0)
        assert (at_points(quadratic) <= at_points(piece.values).max(axis=0) + 1e-9)[applies].all()
    assert np.linalg.eigvalsh(quadratic[1:, 1:]).max() <= 1e-12
    assert np.trace(quadratic) - 2 * radius * np.linalg.norm(quadratic[0, 1:]) >= bound - 1e-9
