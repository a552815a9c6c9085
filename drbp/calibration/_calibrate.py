"""The fit from start to end: what the data can identify, the estimates, and their caveats."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp.calibration._logit import Choices, Fit, has_one_maximum, maximise_likelihood
from drbp.calibration._result import Calibration, span
from drbp.calibration._survey import DECAY, POWER, Survey, build_survey, named
from drbp.calibration._uncertainty import (
    common_unit,
    degrees_of_freedom,
    dispersion,
    empirical_errors,
    look_like_counts,
    multinomial_errors,
)
from drbp.reading import read_visits
from drbp.reading.parsing import Readable
from drbp.study import Study

# Counts with a dispersion above this stray from the fit by more than chance would explain.
_OVERDISPERSED = 1.5
# The other form of decay is named if it gains this much log-likelihood, over the dispersion.
_CLEARLY_BETTER = 5.0
# A store with no visits is suspect if the fit gives it this many, over the dispersion.
_MISSED_VISITS = 5.0


def calibrate(
    study: Study,
    visits: Readable,
    *,
    columns: Mapping[str, str] | None = None,
    sales: bool = False,
) -> Calibration:
    """Fit the decay and the power of attractiveness by multinomial likelihood.

    The study gives the distances, the attractiveness, `decay_form`, `min_distance` and
    `max_distance`. Its customers need not be `huff` yet.

    Args:
        visits: A table or a file with the columns `location`, `site` and `visits`. A missing pair
            is 0, and a store that is never listed is taken as not covered.
        columns: The table's own header for any of those three, and its `sheet`.
        sales: The amounts are money or goods, not separate choices. Left false, this is judged
            from the data.

    Raises:
        InputError: The table cannot be read, or says nothing about the decay.
    """
    if not isinstance(study, Study):
        raise InputError("The first argument must be a Study. Read one with drbp.load_study.")
    table, reading_warnings = read_visits(study, visits, columns)
    survey = build_survey(study, table)
    unit = None if sales else common_unit(survey.choices.observed)
    choices, unidentified = _identifiable(study, survey, unit)
    fit = maximise_likelihood(choices)

    has_freedom = degrees_of_freedom(fit) > 0
    scatter = dispersion(fit) if has_freedom else 1.0
    counted = unit is not None and look_like_counts(choices.observed, scatter)
    if not counted and not has_freedom:
        raise InputError(
            "These sales are too few to judge a fit: any such figures would match exactly. Add "
            "more places, or give counts of visits."
        )
    errors = multinomial_errors(fit) if counted else empirical_errors(fit)
    estimate = float(fit.beta[DECAY])
    decay_range, cautious = _from_zero(errors.interval(DECAY, estimate)), None
    if counted and scatter > _OVERDISPERSED:
        wider = _from_zero(empirical_errors(fit).interval(DECAY, estimate))
        cautious = wider if wider[1] > decay_range[1] else None

    # A study's decay cannot be negative, so the power is that which goes with none.
    best = fit if estimate >= 0 else maximise_likelihood(choices.holding(DECAY, 0.0))
    power = study.attractiveness_power if unidentified else best.beta[-1]
    pairs = _pairs(survey, best)
    calibration = Calibration(
        decay=max(estimate, 0.0),
        decay_range=decay_range,
        decay_error=float(errors.standard[DECAY]),
        decay_form=study.decay_form,
        attractiveness_power=float(power),
        attractiveness_power_range=None if unidentified else errors.interval(POWER, float(power)),
        attractiveness_power_error=None if unidentified else float(errors.standard[POWER]),
        counted=counted,
        cautious_decay_range=cautious,
        misplaced=float(
            abs(pairs["observed"] - pairs["fitted"]).sum() / pairs["observed"].sum() / 2
        ),
        pairs=pairs,
    )
    warnings = (
        *unidentified,
        *_on_the_estimates(study, calibration, estimate),
        *_on_the_scatter(calibration, scatter, sales),
        *_on_unvisited_stores(survey, best, max(scatter, 1.0)),
        *_on_the_other_form(study, fit, max(scatter, 1.0) if counted else scatter),
        *survey.warnings,
        *reading_warnings,
    )
    return replace(calibration, warnings=warnings)


def _identifiable(study: Study, survey: Survey, unit: float | None) -> tuple[Choices, list[str]]:
    """The choices in their common unit, with the power held, and a warning, if it has to be."""
    observed = survey.choices.observed
    # Amounts with no unit get one that is small beside them, whatever their currency.
    choices = replace(
        survey.choices, observed=observed / (unit or observed[observed > 0].mean() / 100)
    )
    contrasts = choices.contrasts()
    if has_one_maximum(contrasts):
        return choices, []
    if not has_one_maximum(contrasts[:, [DECAY]]):
        raise InputError(
            f"The visits cannot identify the decay: {_why_no_decay(survey, contrasts)}"
        )
    if contrasts[:, POWER].any():
        cause = "its effect cannot be told from that of distance, or has no finite estimate"
        advice = "The decay is fitted on that assumption. Visits from more places would help."
    else:
        cause = "the stores that customers chose among are all equally attractive"
        advice = "To fit it, give each store an attractiveness, such as its floor area."
    return choices.holding(POWER, study.attractiveness_power), [
        f"The visits cannot identify attractiveness_power: {cause}. It stays at the study's "
        f"{study.attractiveness_power:g}. {advice}"
    ]


def _why_no_decay(survey: Survey, contrasts: np.ndarray) -> str:
    if survey.choices.reach.sum(axis=1).max() < 2:
        return (
            "no place has two of the covered stores within reach, so no choice between stores is "
            "seen. Add visits to a second store, yours or a rival's."
        )
    if (contrasts[:, DECAY] > 0).any():
        return (
            "everyone goes to the nearest covered store, which a steeper decay always fits better. "
            'If that is how they behave, use customers = "nearest".'
        )
    if contrasts[:, DECAY].any():
        return "everyone goes to the furthest store. Check the ids and the distances."
    return "each place is equally far from all its stores. Check the distances and min_distance."


def _from_zero(interval: tuple[float, float]) -> tuple[float, float]:
    return max(interval[0], 0.0), max(interval[1], 0.0)


def _pairs(survey: Survey, fit: Fit) -> pd.DataFrame:
    observed, totals = survey.choices.observed, survey.choices.totals
    place, store = np.nonzero(survey.choices.reach)
    return pd.DataFrame(
        {
            "location": np.array(survey.places)[place],
            "site": np.array(survey.stores)[store],
            "distance": survey.distance[place, store],
            "observed": observed[place, store],
            "fitted": fit.shares[place, store] * totals[place],
            "observed_share": observed[place, store] / totals[place],
            "fitted_share": fit.shares[place, store],
        }
    )


def _on_the_estimates(study: Study, fit: Calibration, estimate: float) -> Iterator[str]:
    low, high = fit.decay_range
    if estimate < 0:
        yield (
            f"Visits rise with distance here: the best fit is a decay of {estimate:.3g}, and 0 is "
            "given in its place. Check the ids and the distances before you use it."
        )
    elif high > 3 * low:
        yield (
            f"The visits barely identify the decay: it may be anything from {span((low, high))}. "
            "Plan on the whole range, or add more places and stores."
        )
    if (powers := fit.attractiveness_power_range) is not None:
        if powers[1] < 0:
            yield "The more attractive stores get fewer visits. Check the attractiveness column."
        elif powers[0] < 0:
            yield (
                "The visits barely identify attractiveness_power: it may be anything from "
                f"{span(powers)}, so attractiveness may play no part."
            )
    if (study.locations["outside_weight"] > 0).any():
        yield (
            "Visits to stores say nothing of outside_weight. It is on the scale of the stores' "
            "weights, which new parameters change, so check it if you adopt them."
        )


def _on_the_scatter(fit: Calibration, scatter: float, declared_sales: bool) -> Iterator[str]:
    if fit.cautious_decay_range is not None:
        yield (
            f"The visits stray from the fit {scatter:.1f} times as much as independent choices "
            "would, as when a household is counted often or a store has a pull of its own. The "
            f"decay's interval presumes independence; without that it is "
            f"{span(fit.cautious_decay_range)}, which is the safer range to plan on."
        )
    elif not fit.counted and not declared_sales:
        yield (
            "The amounts do not behave like counts of separate visits, so they are taken as sales: "
            "the intervals come from their scatter about the fit, whatever their unit."
        )


def _on_unvisited_stores(survey: Survey, fit: Fit, scatter: float) -> Iterator[str]:
    is_missed = fit.expected.sum(axis=0) > _MISSED_VISITS * scatter
    if (suspect := is_missed & ~survey.choices.observed.any(axis=0)).any():
        yield (
            f"Nobody visited {named(np.array(survey.stores)[suspect].tolist())}, though the fit "
            "expects many to. If the data do not cover a store, remove its rows: zeros distort the "
            "fit."
        )


def _on_the_other_form(study: Study, fit: Fit, scatter: float) -> Iterator[str]:
    features, reach = fit.choices.features.copy(), fit.choices.reach
    impedance = -features[reach, DECAY]
    if study.decay_form == "power":
        form, features[reach, DECAY] = "exponential", -np.exp(impedance)
    elif impedance.all():
        form, features[reach, DECAY] = "power", -np.log(impedance)
    else:
        # Power decay cannot take a trip of length 0.
        return
    other = replace(fit.choices, features=features)
    if has_one_maximum(other.contrasts()):
        gain = maximise_likelihood(other).log_likelihood - fit.log_likelihood
        if gain > _CLEARLY_BETTER * scatter:
            yield f'decay_form = "{form}" fits these visits clearly better. Try fitting with it.'
