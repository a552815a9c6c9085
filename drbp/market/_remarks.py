"""What a planner should know about an answer, in sentences."""

from __future__ import annotations

import numpy as np

from drbp.market._market import Market, Plan
from drbp.study import COLUMNS, SETTINGS, Study, is_planar, numbers_of


def demand_remarks(study: Study, market: Market) -> list[str]:
    """Where the estimate of demand rests on a choice that the study did not spell out."""
    demand, places, remarks = market.demand, len(market.places), []
    if demand.history is not None:
        short = f"The history has {len(demand.history):,} periods for {places:,} places"
        if demand.shrinkage and study.covariance == "auto":
            remarks.append(
                f"{short}, so its correlations were pulled {demand.shrinkage:.0%} of the "
                "way to zero."
            )
        elif not demand.shrinkage and len(demand.history) <= places:
            remarks.append(
                f"{short}, so its covariance rules out every pattern of demand that it "
                "has not seen. "
                'Set covariance to "shrunk" for a more careful guarantee.'
            )
    bounds = numbers_of(study, market.places, "demand_low", "demand_high")
    if blank := int(np.isnan(bounds).any(axis=0).sum()):
        remarks.append(
            f"Demand bounds are blank for {blank:,} of {places:,} places. They default to three "
            "standard deviations around the mean, widened to hold the history and never below zero."
        )
    return remarks


def broken_limits(market: Market, plan: Plan) -> list[str]:
    """How a plan picked by hand goes beyond what the study allows, and what it closes."""
    remarks = market.rules.breaches(plan)
    if closed := market.ids_of(market.closed_by(plan)):
        them = "it is" if len(closed) == 1 else "they are"
        remarks.append(f"This plan leaves out the existing {', '.join(closed)}, so {them} closed.")
    return remarks


def model_remarks(study: Study, market: Market) -> list[str]:
    """Defaults that the study left to drbp, and what it states that plays no part."""
    remarks = []
    if market.pull is None:
        idle = [
            name
            for name, setting in SETTINGS.items()
            if setting.topic == "huff" and getattr(study, name) != setting.default
        ]
        idle += [
            f"the column {name}"
            for name, column in COLUMNS.items()
            if column.topic == "huff" and study.locations[name].notna().any()
        ]
        if idle:
            remarks.append(
                'Customers go to the nearest store, so what applies only to customers = "huff" '
                f"plays no part: {', '.join(idle)}."
            )
    elif (trip := market.pull.default_trip) is not None:
        unit = study.distance_unit or "km" * (study.distances is None and not is_planar(study))
        remarks.append(
            f"min_distance is blank, so a trip shorter than {f'{trip:g} {unit}'.strip()} counts "
            "as that long."
        )
    if study.correlation and (study.demand is not None or study.covariance_matrix is not None):
        source = "covariance matrix" if study.demand is None else "history"
        remarks.append(f"correlation plays no part: the {source} says how places move together.")
    return remarks
