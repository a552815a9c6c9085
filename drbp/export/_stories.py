"""A plan in sentences, alike on the Plan page and in exports. All of it is plain text."""

from __future__ import annotations

import math

import numpy as np

from drbp.analysis import Bounds, BusinessCase, Forcing, NetworkChange, Outlook, Risks, SiteCase
from drbp.display import Units, counted, format_number, format_percent, store_list
from drbp.market import WorstCase
from drbp.study import Study, display_names, site_ids

_NEARLY_EXACT = 0.01
_MOST_NAMED = 6


def decision(study: Study, open_sites: tuple[str, ...], most: int | None = None) -> str:
    """The plan in one line. Stores that stay as they are today are only counted."""
    required, existing = (set(site_ids(study, role)) for role in ("required", "existing"))
    names, closed = display_names(study), existing.difference(open_sites)
    new = [site for site in open_sites if site not in required | existing]
    kept = len(open_sites) - len(new)
    if existing:
        opening = f"Open {store_list(new, names, most)}" if new else "Open no new store"
        if closed:
            return f"{opening}; close {store_list(closed, names, most)}"
        return f"{opening}; keep today's {counted(kept, 'store')}"
    beside = f", beside the {kept:,} you must have" if kept else ""
    if not new:
        return f"Open no new stores{beside}" if kept else "Open nothing"
    return f"Open {counted(len(new), 'store')}{beside}: {store_list(new, names, most)}"


def changes_text(study: Study, plan: tuple[str, ...], other: tuple[str, ...]) -> str:
    """Another plan, as in "Add Ames, drop Boone"."""
    changes = (("add", set(other) - set(plan)), ("drop", set(plan) - set(other)))
    names = display_names(study)
    text = ", ".join(f"{verb} {store_list(sites, names)}" for verb, sites in changes if sites)
    return text[:1].upper() + text[1:]


def bounds_text(bounds: Bounds, study: Study) -> str:
    """A sum of money, said no more exactly than it is proven."""
    money, low, high = Units.of(study).money, bounds.low, bounds.high
    if money(low) == money(high):
        return money(low)
    if math.isinf(low) or math.isinf(high):
        known = f"at least {money(low)}" if math.isfinite(low) else f"at most {money(high)}"
        return known if math.isfinite(low) or math.isfinite(high) else "an unproven amount"
    if high - low <= _NEARLY_EXACT * abs(high):
        return f"about {money(float(f'{(low + high) / 2:.3g}'))}"
    return f"at most {money(high)}" if low == 0 else f"between {money(low)} and {money(high)}"


def costs_text(difference: Bounds, study: Study, period: str = "") -> str:
    """As in "costs $120" or "gains $80", followed by any `period`."""
    if difference.low == difference.high == 0:
        return "costs nothing"
    if difference.high < 0:
        gain = Bounds(-difference.high, -difference.low)
        return f"gains {bounds_text(gain, study)} {period}".strip()
    return f"costs {bounds_text(difference, study)} {period}".strip()


def _costs(difference: Bounds, study: Study) -> str:
    return costs_text(difference, study, Units.of(study).per_period)


def reply_story(study: Study, risks: Risks) -> list[str]:
    """What ignoring the reply would cost, and what guarding against it does."""
    if (stakes := risks.reply) is None:
        return []
    if stakes.is_same_plan:
        return [
            "No better plan was found for a rival that never replies, so guarding against the "
            f"reply {_costs(stakes.guarding, study)}."
        ]
    other = decision(study, stakes.unguarded_open, _MOST_NAMED)
    return [
        f"Ignoring the reply {_costs(stakes.ignoring, study)} if the rival comes. The plan would "
        f"be “{other}”, which promises {Units.of(study).money(stakes.unguarded_before.low)} and "
        f"after the worst reply is worth {bounds_text(stakes.unguarded_after, study)}.",
        f"Guarding against the reply {_costs(stakes.guarding, study)} if the rival never comes.",
    ]


def gain_story(study: Study, change: NetworkChange, risks: Risks | None = None) -> str:
    """The plan against today's network; blank where there is none."""
    if not change.has_network:
        return ""
    units, new = Units.of(study), change.new_stores
    if new.empty and (change.old_stores["fate"] == "kept").all():
        return "The plan leaves today's network as it is."
    story = (
        f"At average demand the plan earns {units.money(abs(change.gain))} {units.per_period} "
        f"{'less' if change.gain < 0 else 'more'} than today's network: "
        f"{units.money(change.profit_after)} against {units.money(change.profit_before)}."
    )
    if (sales := new["sales"].sum()) > 0:
        own = format_percent(new["from_own"].sum() / sales, 0)
        story += f" Of the new stores' sales, {own} come from your own stores."
    if risks is not None and risks.today is not None:
        story += (
            f" In its own worst case today's network is worth {bounds_text(risks.today, study)}, "
            f"against this plan's guarantee of {units.money(risks.steps[-1].level.low)}."
        )
    return story


def payback_text(years: float) -> str:
    if not math.isfinite(years):
        return "never" if years > 0 else "–"
    if years >= 1.5:
        return f"{years:,.1f} years"
    return counted(round(12 * years), "month") if years >= 1 / 12 else "under a month"


def money_story(study: Study, case: BusinessCase) -> str:
    """Blank where no site has an investment."""
    if not case.has_investment:
        return ""
    if case.moves.empty:
        return "The plan calls for no new investment."
    units = Units.of(study)
    cash = f"{units.money(case.cash, signed=True)} {units.per_period} in cash at average demand"
    if case.investment > 0:
        repaid = (
            f"pays that back in {payback_text(case.payback)}"
            if math.isfinite(case.payback)
            else "never pays that back"
        )
        opening = f"The plan invests {units.money(case.investment)}, brings {cash}, and {repaid}."
    else:
        saved = f"saves {units.money(-case.investment)} of" if case.investment else "needs no"
        opening = f"The plan {saved} investment, and brings {cash}."
    before = ", before any reply" if study.rival_openings else ""
    return (
        f"{opening} Its net present value over {case.years:g} years at "
        f"{100 * study.discount_rate:g}% is {units.money(case.npv)}{before}."
    )


def site_story(study: Study, case: SiteCase) -> str:
    units, names = Units.of(study), display_names(study)
    parts = [
        f"{format_percent(amount / case.sales, 0)} {origin}"
        for amount, origin in (
            (case.from_rivals, "from rivals"),
            (case.from_own, "from the plan's other stores"),
            (case.new_demand, "new demand"),
        )
        if amount > 0
    ]
    sold = (
        f"{format_number(case.sales)} {units.per_period}: {', '.join(parts)}"
        if parts
        else "nothing"
    )
    instead = f", in place of {store_list(case.replaces, names)}," if case.replaces else ""
    amount = f"{units.money(abs(case.adds))} {units.per_period}"
    effect = f"lower profit by {amount}" if case.adds < 0 else f"add {amount} to profit"
    if case.is_open:
        effect = effect.replace(" ", "s ", 1)
    sells, would = ("sells", "") if case.is_open else ("would sell", "would ")
    return " ".join(
        [
            f"At average demand {names[case.site]}{instead} {sells} {sold}.",
            f"After its costs it {would}{effect}.",
            *obstacles(case),
        ]
    )


def obstacles(case: SiteCase) -> list[str]:
    return [text.replace("This plan", "With it, the plan", 1) for text in case.obstacles]


def forcing_story(study: Study, forcing: Forcing) -> str:
    name, state = display_names(study)[forcing.site], "open" if forcing.forced_open else "closed"
    if forcing.cost is None:
        return f"{name} cannot be forced {state}. {' '.join(forcing.problems)}"
    return (
        f"Forcing {name} {state} {_costs(forcing.cost, study)} in worst-case profit. The best "
        f"plan found is then “{decision(study, forcing.open, _MOST_NAMED)}”."
    )


def worst_case_story(
    worst: WorstCase, view: Outlook, study: Study | None = None, reply: tuple[str, ...] = ()
) -> str:
    """With the `study`, figures get their units, and the result's `reply` its names."""
    units = Units.of(study) if study else Units()
    totals = np.array(worst.demands).sum(axis=1)
    average = float(np.array(worst.probabilities) @ totals)
    shape = (
        "is the same in every period"
        if len(totals) == 1
        else f"moves among {len(totals):,} scenarios"
    )
    along = [] if worst.decay is None else [f"a decay of {worst.decay:.3g}"]
    if reply:
        along.append(
            f"the rival opening {store_list(reply, display_names(study) if study else {})}"
        )
    together = f"With {' and '.join(along)}, it" if along else "It"
    return (
        f"Of the demand that the assumptions allow, this is the worst found for the plan. It "
        f"{shape}, and totals {units.demand(average)} on average against an estimate of "
        f"{format_number(view.demand)}. {together} leaves an average profit of "
        f"{units.money_per_period(worst.profit)}."
    )
