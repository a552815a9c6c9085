"""Small problems, and their values by enumeration and by the paper's formulas as printed.

Nothing here shares code with the package's own models.
"""

from itertools import combinations, product

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

from drbp.bilevel import Ambiguity, Problem


def wind_farms(gamma1=0.2, gamma2=1.5):
    """The example of docs/bilevel.md."""
    output = np.zeros((3, 10, 2))
    output[0, 0], output[1, 1], output[2, 1] = [60, 0], [0, 50], [10, 30]
    problem = Problem(
        w=[650, 480, 450],
        A=np.vstack([np.eye(4), [1, 1, 0, 0], -np.ones(4), -np.eye(4)]),
        B=output,
        b0=[0, 0, 30, 100, 75, -100, 0, 0, 0, 0],
        c0=[2, 3, 1, 50],
        v0=[-40, -35, 0, 0],
        G=[[1, 1, 1]],
        g=[2],
    )
    ambiguity = Ambiguity(
        mean=[0.5, 0.45],
        covariance=[[0.04, 0.025], [0.025, 0.04]],
        W=[[1, 0], [0, 1], [-1, 0], [0, -1], [1, -1], [-1, 1]],
        h=[0, 0, -1, -1, -0.4, -0.4],
        gamma1=gamma1,
        gamma2=gamma2,
    )
    return problem, ambiguity


def random_problem(seed, k=2, d=2):
    """Every matrix is in use, one variable is free, and the support is a box with a corner cut."""
    random = np.random.default_rng(seed)
    n, rows = 3, 3
    A = np.vstack([random.normal(size=(rows, n)), np.eye(n), -np.eye(n)])
    general = (np.arange(len(A)) < rows + n)[:, None]
    problem = Problem(
        w=random.uniform(-0.3, 0.3, d),
        A=A,
        B0=general * random.uniform(-1, 1, (len(A), k)) / k,
        B=general * random.uniform(-1, 1, (d, len(A), k)) / (k * d),
        b0=np.r_[random.uniform(2, 3, rows + n), 0, 0, 1],
        b=general.T * random.uniform(0, 1, (d, len(A))),
        c0=random.integers(-2, 3, n),
        C=random.normal(size=(n, k)) * (seed % 2),
        v0=random.normal(size=n),
        V=random.normal(size=(n, k)),
    )
    history = random.uniform(-0.8, 0.5, (2 + seed % 5, k))
    ambiguity = Ambiguity(
        mean=history.mean(axis=0),
        covariance=np.cov(history.T).reshape(k, k),
        W=np.vstack([np.eye(k), -np.eye(k), -np.ones(k)]),
        h=np.r_[-np.ones(2 * k), -0.6 * k],
        gamma1=random.choice([0, 0.5, 2]),
        gamma2=random.choice([1, 2, 6]),
    )
    return problem, ambiguity, history


def plans(problem):
    every = product((0, 1), repeat=len(problem.w))
    return [x for x in every if problem.G is None or (np.dot(problem.G, x) <= problem.g).all()]


def data(problem, x, k):
    """The right-hand side and both costs, as matrices on (xi, 1)."""

    def beside(slope, constant):
        return np.column_stack([slope + np.zeros((len(constant), k)), constant])

    def given(value):
        return 0 if value is None else value

    slope = given(problem.B0) + np.tensordot(x, problem.B, 1)
    level = np.array(problem.b0) + (0 if problem.b is None else np.dot(x, problem.b))
    costs = beside(given(problem.C), problem.c0), beside(given(problem.V), problem.v0)
    return beside(slope, level), *costs


def leader_cost(problem, x, xi):
    b, c, v = (part @ np.r_[xi, 1] for part in data(problem, x, len(xi)))
    least = linprog(c, problem.A, b, bounds=(None, None)).fun
    sign = 1 if problem.optimistic else -1
    tied = linprog(
        sign * v, np.vstack([problem.A, c]), np.r_[b, least + 1e-10], bounds=(None, None)
    )
    return np.dot(problem.w, x) + sign * tied.fun


def worst_mean(ambiguity, points, costs):
    """The highest expected cost over the ambiguity set's distributions on these points."""
    shifts = points - ambiguity.mean
    u = shifts @ np.linalg.inv(np.linalg.cholesky(ambiguity.covariance)).T
    p = cp.Variable(len(points), nonneg=True)
    spread = cp.reshape(
        np.einsum("si,sj->ijs", u, u).reshape(-1, len(u)) @ p, (u.shape[1],) * 2, "C"
    )
    limits = [cp.sum(p) == 1, cp.norm(p @ u) <= ambiguity.gamma1**0.5]
    limits.append(ambiguity.gamma2 * np.eye(u.shape[1]) >> spread)
    return cp.Problem(cp.Maximize(p @ costs), limits).solve(cp.CLARABEL)


def grid(ambiguity, low, high, count):
    points = np.array(list(product(np.linspace(low, high, count), repeat=len(ambiguity.mean))))
    return points[(points @ ambiguity.W.T >= ambiguity.h - 1e-12).all(axis=1)]


def corners(ambiguity):
    W, h = ambiguity.W, ambiguity.h
    sets = [list(rows) for rows in combinations(range(len(h)), W.shape[1])]
    points = [np.linalg.solve(W[r], h[r]) for r in sets if abs(np.linalg.det(W[r])) > 1e-9]
    return np.array([point for point in points if (W @ point >= h - 1e-9).all()])


def printed_value(problem, ambiguity, x, method, points=None):
    """The paper's primal model for one plan, with the rules held feasible at the corners.

    For cop, the quadratic constraint is held at `points`, which errs on the low side.
    """
    k, mean, covariance = len(ambiguity.mean), ambiguity.mean, ambiguity.covariance
    A, (B, C, V) = np.array(problem.A), data(problem, x, k)
    z = np.c_[corners(ambiguity), np.ones(len(corners(ambiguity)))].T
    P, Y, weight = cp.Variable(B.shape), cp.Variable(C.shape), cp.Variable(nonneg=True)
    limits = [A.T @ P + weight * C == V, P @ z >= 0, A @ Y @ z <= weight * B @ z]
    cost = B.T @ P + C.T @ Y
    if method == "ts-bp":
        Z = np.outer(np.r_[mean, 1], np.r_[mean, 1]) + np.pad(covariance, (0, 1))
        value = cp.trace(cost @ Z)
    else:
        cover = cp.Variable((k + 1, k + 1), symmetric=True)
        Q, q, r = cover[:k, :k], 2 * cover[k, :k], cover[k, k]
        value = r + cp.trace((ambiguity.gamma2 * covariance + np.outer(mean, mean)) @ Q) + mean @ q
        root = np.linalg.cholesky(covariance).T
        value += ambiguity.gamma1**0.5 * cp.norm(root @ (q + 2 * Q @ mean))
        slack, H = cover - (cost + cost.T) / 2, np.c_[ambiguity.W, -ambiguity.h]
        limits.append(Q >> 0)
        if method == "milp-cut":
            limits.append(slack >> 0)
        elif method == "sdp":
            edge = H.T @ cp.Variable((len(H), 1), nonneg=True) @ np.eye(k + 1)[-1:]
            limits.append(slack >> (edge + edge.T) / 2)
        elif method == "ia-cop":
            U = cp.Variable((len(H), len(H)), nonneg=True)
            limits.append((slack - H.T @ (U + U.T) @ H)[np.triu_indices(k + 1)] == 0)
        else:
            lifted = np.c_[points, np.ones(len(points))]
            limits.append(cp.sum(cp.multiply(lifted @ slack, lifted), axis=1) >= 0)
    return np.dot(problem.w, x) + cp.Problem(cp.Minimize(value), limits).solve(cp.CLARABEL)
