"""Multinomial likelihood for shares that are log-linear in a few features.

Huff's model is a conditional logit. At place i, store j gets the share

    p[i, j] = exp(f[i, j]'beta) / (the sum of that over the stores within reach),

and beta maximises the concave function sum y[i, j] log p[i, j] of the observed amounts y. A zero
counts, since its store stays in the denominator. Arrays are by (place, store, feature).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from drbp._arrays import Flags, Floats
from drbp._errors import SolverError

# Features that differ by less than this part of their size are taken as equal.
_ROUNDING = 1e-9
# A converged fit can gain no more log-likelihood than this for each unit observed.
_CONVERGED = 1e-12


@dataclass(frozen=True, eq=False)
class Choices:
    """What was chosen, from among what. Every place has a positive total.

    Attributes:
        observed: (places, stores), and zero out of reach.
        reach: (places, stores).
        features: (places, stores, features), all finite.
        offset: (places, stores): a known part of each weight's logarithm.
    """

    observed: Floats
    reach: Flags
    features: Floats
    offset: Floats

    @property
    def totals(self) -> Floats:
        return self.observed.sum(axis=1)

    def holding(self, feature: int, value: float) -> Choices:
        """The same choices with one coefficient fixed, and its feature removed."""
        offset = self.offset + value * self.features[..., feature]
        return Choices(self.observed, self.reach, np.delete(self.features, feature, 2), offset)

    def contrasts(self) -> Floats:
        """(pairs, features): a place's average chosen store less each store within its reach.

        The likelihood never falls along a direction d with `contrasts @ d >= 0`, so it has a
        single maximum only if there is no such d (Albert and Anderson, Biometrika, 1984).
        """
        chosen = self.observed > 0
        average = (self.features * chosen[..., None]).sum(axis=1) / chosen.sum(axis=1)[:, None]
        rows = (average[:, None] - self.features)[self.reach]
        size = abs(self.features[self.reach]).max(axis=0)
        return np.where(abs(rows) > _ROUNDING * size, rows, 0.0)


def has_one_maximum(contrasts: Floats) -> bool:
    """Whether no half-line or half-plane holds all the contrasts, of one feature or of two."""
    if not ((contrasts > 0).any(axis=0) & (contrasts < 0).any(axis=0)).all():
        return False
    if contrasts.shape[1] == 1:
        return True
    points = contrasts[contrasts.any(axis=1)] / abs(contrasts).max(axis=0)
    angles = np.sort(np.arctan2(points[:, 1], points[:, 0]))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() < np.pi - _ROUNDING**0.5)


class Fit:
    """The likelihood and its derivatives at the coefficients `beta`.

    Attributes:
        shares, expected: (places, stores): p, and p times the place's total.
        scores: (places, features): each place's part of the gradient.
        information: (places, features, features): each place's part of minus the Hessian.
    """

    def __init__(self, choices: Choices, beta: Floats) -> None:
        self.choices, self.beta = choices, beta
        log_weights = np.where(choices.reach, choices.features @ beta + choices.offset, -np.inf)
        log_shares = special.log_softmax(log_weights, axis=1)
        self.log_likelihood = float(choices.observed[choices.reach] @ log_shares[choices.reach])
        self.shares: Floats = np.exp(log_shares)
        self.expected: Floats = self.shares * choices.totals[:, None]
        centred = choices.features - self.shares[:, None] @ choices.features
        self.scores: Floats = (choices.observed[:, None] @ centred)[:, 0]
        self.information: Floats = (centred * self.expected[..., None]).mT @ centred


def maximise_likelihood(choices: Choices) -> Fit:
    """The caller has checked `has_one_maximum`."""
    if not choices.features.shape[2]:
        return Fit(choices, np.zeros(0))
    # The search runs in units that do not depend on those of the distances or of the amounts.
    scale, total = 1 / abs(choices.contrasts()).max(axis=0), choices.totals.sum()

    def loss(scaled: Floats) -> tuple[float, Floats]:
        fit = Fit(choices, scaled * scale)
        return -fit.log_likelihood / total, -fit.scores.sum(axis=0) * scale / total

    def curvature(scaled: Floats) -> Floats:
        return Fit(choices, scaled * scale).information.sum(axis=0) * np.outer(scale, scale) / total

    options = {"gtol": 1e-13, "max_trust_radius": 1e9}
    found = optimize.minimize(
        loss, 0 * scale, jac=True, hess=curvature, method="trust-exact", options=options
    )
    gain_left = found.jac @ np.linalg.lstsq(found.hess, found.jac, rcond=0)[0]
    if not abs(gain_left) < _CONVERGED:
        raise SolverError("The fit did not converge. Check the distances for extreme values.")
    return Fit(choices, found.x * scale)
