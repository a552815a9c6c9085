"""How sure a fit is.

Multinomial standard errors hold where each unit observed is one independent choice. Sales are not
like that: stated in cents they would look a hundred times as informative as in dollars. Their
errors come from how far the data stray from the fit, which no change of unit affects.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from drbp._arrays import Floats
from drbp.calibration._logit import Fit

_UPPER_QUANTILE = 0.975
# With fewer places than this, their scatter is too noisy a measure, and the pairs' is used.
_ENOUGH_PLACES = 8
# Amounts that are not whole may be counts times one price, if the least count is at most this.
_LARGEST_LEAST_COUNT = 50
# Whole numbers are counts up to the first dispersion, and never above the second. In between, they
# are if this share of those above 0 are ones and twos, which sums of money seldom are.
_SURELY_COUNTS, _SURELY_SALES, _SMALL_COUNTS = 5.0, 30.0, 0.05


@dataclass(frozen=True, eq=False)
class Errors:
    """Standard errors, and the multiple of them that reaches either end of a 95% interval."""

    standard: Floats
    multiple: float

    def interval(self, feature: int, estimate: float) -> tuple[float, float]:
        # Data that fit exactly still leave the rounding of the search.
        reach = max(self.multiple * float(self.standard[feature]), 1e-6 * abs(estimate))
        return estimate - reach, estimate + reach


def common_unit(observed: Floats) -> float | None:
    """The largest amount of which all are whole multiples, if there is one."""
    amounts = np.unique(observed[observed > 0])
    if amounts[-1] < 2**53 and (amounts == amounts.round()).all():
        return float(np.gcd.reduce(amounts.astype(np.int64)))
    for least_count in range(1, _LARGEST_LEAST_COUNT + 1):
        counts = amounts * (least_count / amounts[0])
        if counts[-1] < 1e9 and abs(counts - counts.round()).max() < 1e-6:
            return float(amounts[0] / least_count)
    return None


def look_like_counts(wholes: Floats, scatter: float) -> bool:
    """Whether amounts in their common unit, with this dispersion, are separate choices."""
    has_small_counts = (wholes[wholes > 0] < 2.5).mean() >= _SMALL_COUNTS
    return bool(scatter <= (_SURELY_SALES if has_small_counts else _SURELY_COUNTS))


def degrees_of_freedom(fit: Fit) -> int:
    """The pairs, less one for each place's total and one for each coefficient."""
    return int(fit.choices.reach.sum()) - len(fit.shares) - len(fit.beta)


def dispersion(fit: Fit) -> float:
    """The squared residuals over what independent choices of one unit each would give.

    This is Pearson's statistic over its degrees of freedom, except that a first, unweighted
    estimate is added to each expected amount in its weights. That is about one visit or one
    basket, and keeps a single trip from afar from deciding the result.
    """
    squares, by_chance = (fit.choices.observed - fit.expected) ** 2, fit.expected * (1 - fit.shares)
    if not (unweighted := squares.sum() / by_chance.sum()):
        return 0.0
    weights, freedom = 1 / (fit.expected + unweighted), degrees_of_freedom(fit)
    ratio = (weights * squares).sum() / (weights * by_chance).sum()
    return float(ratio * (freedom + len(fit.beta)) / freedom)


def multinomial_errors(fit: Fit) -> Errors:
    """From the inverse of Fisher's information."""
    variances = np.diag(np.linalg.inv(fit.information.sum(axis=0)))
    return Errors(np.sqrt(variances), float(special.ndtri(_UPPER_QUANTILE)))


def empirical_errors(fit: Fit) -> Errors:
    """From the scatter about the fit, whatever its cause. Needs a degree of freedom.

    With enough places this is the jackknife: leave each out, take one Newton step, and see how far
    the coefficients move. Otherwise it is quasi-likelihood, which scales the multinomial variance
    by the dispersion.
    """
    has_choice = fit.choices.reach.sum(axis=1) > 1
    information, places = fit.information[has_choice], int(has_choice.sum())
    total = information.sum(axis=0)
    # A place's leverage is its share of the information. One that holds it all cannot be left out.
    leverage = np.linalg.eigvals(np.linalg.solve(total, information)).real.max()
    if places < _ENOUGH_PLACES or leverage > 0.99:
        standard = multinomial_errors(fit).standard * np.sqrt(dispersion(fit))
        return Errors(standard, float(special.stdtrit(degrees_of_freedom(fit), _UPPER_QUANTILE)))
    moves = np.linalg.solve(total - information, fit.scores[has_choice, :, None])[..., 0]
    variances = (moves**2).sum(axis=0) * (places - 1) / places
    return Errors(np.sqrt(variances), float(special.stdtrit(places - 1, _UPPER_QUANTILE)))
