"""The plan as one HTML file that opens offline and prints."""

from __future__ import annotations

import math
from functools import partial
from importlib.resources import files
from typing import NamedTuple

import jinja2

from drbp.display import format_number, format_percent, map_page, palette, store_list
from drbp.export import _stories as stories
from drbp.export._figures import worst_case_places
from drbp.export._handover import Handover
from drbp.export._headings import ROLE_NAMES
from drbp.export._record import assumptions
from drbp.reading import is_import_note
from drbp.study import display_names

_PLACES_CHARTED = 12
_OLD_STORES_LISTED = 30
_BRANDS_NAMED = 4
_STEP_COLOURS = {"demand": palette.WORST_CASE, "choice": palette.SERIES[1], "reply": palette.RIVAL}


class _Bar(NamedTuple):
    """One row of the waterfall. `left` and `width` are in percent of the chart."""

    label: str
    left: float
    width: float
    colour: str
    text: str
    is_total: bool


def plan_report(plan: Handover) -> str:
    """The charts are HTML and CSS, which print sharply and show where scripts are blocked."""
    study, result, view = plan.study, plan.result, plan.outlook
    names = display_names(study)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "number": format_number,
        "sales": partial(_sales, plan),
        "money": plan.units.money,
        "percent": format_percent,
        "payback": stories.payback_text,
        "stores": lambda sites: store_list(sites, names),
        "changes": lambda sites: stories.changes_text(study, result.open, sites),
        "name": names.__getitem__,
    }
    template = files("drbp.export").joinpath("assets/report.html").read_text(encoding="utf-8")
    ours, worst = plan.our_stores.sort_values("sales", ascending=False), result.worst_case
    places = worst_case_places(worst, view.places) if worst else view.places.iloc[:0]
    old = plan.change.old_stores
    old = old.iloc[(old["after"] - old["before"]).argsort(kind="stable")]
    return environment.from_string(template).render(
        plan=plan,
        units=plan.units,
        palette=palette,
        roles=ROLE_NAMES,
        decision=plan.headline(most=8),
        gain_story=stories.gain_story(study, plan.change, plan.risks),
        warnings=[text for text in plan.warnings if not is_import_note(text)],
        import_notes=[text for text in plan.warnings if is_import_note(text)],
        map_page=map_page(study, result.open, view, result.rival_reply),
        waterfall=_waterfall(plan),
        reply_story=stories.reply_story(study, plan.risks),
        new_stores=plan.change.new_stores.sort_values("sales", ascending=False).to_dict("records"),
        brands=_brands(plan),
        old_stores=old.head(_OLD_STORES_LISTED).to_dict("records"),
        money_story=stories.money_story(study, plan.case),
        moves=plan.case.moves.to_dict("records"),
        stores=ours.to_dict("records"),
        shares=[
            ("You", ours["sales"].sum(), palette.OURS),
            ("The rival", view.stores["sales"].drop(ours.index).sum(), palette.RIVAL),
            ("Unserved", view.unserved, palette.UNSERVED),
        ],
        worst_story=worst and stories.worst_case_story(worst, view, study, result.rival_reply),
        places=places.head(_PLACES_CHARTED).to_dict("records"),
        assumptions=assumptions(study),
    )


def _sales(plan: Handover, amount: float) -> str:
    """To the digits of an average store's sales, so that a trickle beside them reads as 0."""
    typical = plan.outlook.demand / max(len(plan.outlook.stores), 1) or 1.0
    return format_number(round(amount, max(3 - math.floor(math.log10(typical)), 0)))


def _waterfall(plan: Handover) -> list[_Bar]:
    """Bars end at the proven floors, and the texts say what is proven of each fall."""
    first, *steps = plan.risks.steps
    if not steps:
        return []
    floors = [step.level.low for step in plan.risks.steps]
    least, most = min(0.0, *floors), max(0.0, *floors)

    def bar(label: str, ends: tuple[float, float], colour: str, text: str) -> _Bar:
        scale = 100 / (most - least or 1.0)
        left, width = (min(ends) - least) * scale, abs(ends[1] - ends[0]) * scale
        return _Bar(label, left, width, colour, text, colour == palette.OURS)

    falls = [
        bar(step.label, (above, step.level.low), _STEP_COLOURS[step.key], text)
        for above, step in zip(floors, steps, strict=False)
        for text in [stories.costs_text(step.cost, plan.study)]
    ]
    return [
        bar(first.label, (0, floors[0]), palette.OURS, plan.units.money(floors[0])),
        *falls,
        bar(
            "Guaranteed average profit", (0, floors[-1]), palette.OURS, plan.units.money(floors[-1])
        ),
    ]


def _brands(plan: Handover) -> dict[str, str]:
    """For each new store, what it takes from each brand; empty unless there are several."""
    table = plan.change.from_brands
    if table["brand"].nunique() < 2:
        return {}
    found = {}
    for site, rows in table.groupby("id"):
        named = rows[rows["brand"] != ""].head(_BRANDS_NAMED)
        parts = list(zip(named["brand"], named["amount"], strict=True))
        if len(named) < len(rows):
            parts.append(("other rivals", rows["amount"].drop(named.index).sum()))
        found[str(site)] = ", ".join(f"{brand} {_sales(plan, sales)}" for brand, sales in parts)
    return found
