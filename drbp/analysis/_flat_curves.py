"""Why a sweep's profit stands still where it does."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from drbp.analysis._rows import Row
from drbp.analysis._variants import AXES, varied
from drbp.market import OPTIMAL_GAP, build_market, customer_model
from drbp.study import Study

_REASONS = {
    "support_low": (
        "Where the lowest demand changes nothing, the worst case does not go that low: γ₁ and γ₂ "
        "hold it back first."
    ),
    "support_high": (
        "Where the highest demand changes nothing, the worst case has no use for higher peaks. "
        "They hurt only when stores fill up."
    ),
    "max_stores": (
        "Where allowing more stores changes nothing, a further store would not earn its cost, or "
        "the budget or the sites that may open have run out."
    ),
    "rival_openings": (
        "Where a further opening changes nothing, the rival has no free site left that would take "
        "sales from the plan."
    ),
    "capacity_scale": (
        "Where capacity changes nothing, the chosen stores have room for all who come, or their "
        "capacity is unlimited."
    ),
}


def explain_flat_curves(study: Study, rows: Sequence[Row], method: str) -> list[str]:
    notes, can_fill = [], {}
    for name, before, after in _flat_steps(rows):
        if not before["open"] and not after["open"]:
            notes.append("Where profit stands still, no store is sure to pay: the plan opens none.")
        elif name.startswith("gamma") and method == "ts-bp":
            notes.append("ts-bp takes the mean and covariance as known, so it ignores γ₁ and γ₂.")
        elif name == "gamma1" and before["gamma1"] >= before["gamma2"]:
            notes.append(
                "γ₁ above γ₂ changes nothing: γ₂ limits all movement away from the "
                "estimate, a shift "
                "of the average included."
            )
        elif name.startswith("gamma"):
            key = (*before["open"], *(before.get(axis) for axis in list(AXES)[2:]))
            if key not in can_fill:
                can_fill[key] = _is_curved(varied(study, before), before["open"])
            if name == "gamma2" and before["gamma2"] >= before["gamma1"] and not can_fill[key]:
                notes.append(
                    "γ₂ above γ₁ changes nothing where no store can fill up: good and bad periods "
                    "then cancel out, and only the average matters."
                )
            else:
                notes.append(_gamma_reason(name, method))
        elif name in _REASONS:
            notes.append(_REASONS[name])
    return list(dict.fromkeys(notes))


def _gamma_reason(name: str, method: str) -> str:
    label = "γ₁" if name == "gamma1" else "γ₂"
    if method == "discrete":
        return (
            f"Where {label} changes nothing, no reweighting of the scenarios can use "
            "the extra room."
        )
    if method != "auto" and name == "gamma2":
        return (
            "Where γ₂ changes nothing, the method's linear decision rule already covers all demand "
            "within the bounds, so only the average matters to it."
        )
    return (
        f"Where {label} changes nothing although stores can fill up, the worst case cannot use the "
        "extra room: the demand bounds hold it back, or the stores sell the same either way."
        if name == "gamma2"
        else "Where γ₁ changes nothing, a lower average is not what hurts: the demand bounds stop "
        "it, the stores stay full, or swings from period to period cost more."
    )


def _flat_steps(rows: Sequence[Row]) -> Iterator[tuple[str, Row, Row]]:
    """Neighbours along one axis whose profits are proven and equal."""
    rows = [row for row in rows if row["status"] == "optimal"]
    names = [name for name in AXES if rows and name in rows[0]]
    for name in names:
        curves: dict[tuple[float, ...], list[Row]] = {}
        for row in sorted(rows, key=lambda row: row[name]):
            curves.setdefault(tuple(row[other] for other in names if other != name), []).append(row)
        for curve in curves.values():
            for before, after in itertools.pairwise(curve):
                if abs(after["profit"] - before["profit"]) <= OPTIMAL_GAP / 5 * abs(
                    after["profit"]
                ):
                    yield name, before, after


def _is_curved(study: Study, open_sites: list[str]) -> bool:
    """Whether revenue can be anything but linear in demand."""
    market = build_market(study)
    response = customer_model(market).respond(market.plan_of(open_sites))
    return market.has_slopes or response.overflows(market.demand.high)
