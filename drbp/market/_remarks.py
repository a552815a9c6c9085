"""What a planner should know about an answer, in sentences."""

from __future__ import annotations

from drbp.market._market import Market, Plan
from drbp.study import Study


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
    table = study.locations[study.locations["id"].isin(market.places)]
    if blank := int((table["demand_low"].isna() | table["demand_high"].isna()).sum()):
        remarks.append(
            f"Demand bounds are blank for {blank:,} of {places:,} places. They default to three "
            "standard deviations around the mean, widened to hold the history and never below zero."
        )
    return remarks


def broken_limits(market: Market, plan: Plan) -> list[str]:
    """How a plan picked by hand goes beyond what the study allows."""
    remarks, sites = [], list(plan)
    if (count := int((~market.required[sites]).sum())) > market.max_stores:
        remarks.append(f"This plan opens {count} candidates; the study allows {market.max_stores}.")
    if (cost := market.cost_of(plan)) > market.budget * (1 + 1e-12):
        remarks.append(f"This plan costs {cost:,.2f}; the budget is {market.budget:,.2f}.")
    if not market.may_open[sites].all() or market.must_open[sites].sum() < market.must_open.sum():
        remarks.append("This plan does not keep to the sites that are forced open or closed.")
    return remarks
