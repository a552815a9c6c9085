"""The plan as a formatted Excel workbook."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from drbp.analysis import TRADE_AREA_SHARE
from drbp.display import store_list
from drbp.export import _stories as stories
from drbp.export._figures import worst_case_places
from drbp.export._handover import Handover
from drbp.export._headings import ROLE_NAMES, headings
from drbp.export._record import assumptions
from drbp.export._sheets import PERCENT, add_section, add_sheet, add_table, bold, number_format, put
from drbp.study import display_names

_ORIGINS = ["from_rivals", "from_own", "new_demand"]


def plan_workbook(plan: Handover) -> bytes:
    book, labels = Workbook(), headings(plan.study)
    book.remove(book.worksheets[0])
    _summary(add_sheet(book, "Summary", (40, 20, 80)), plan)
    for title, table in _tables(plan):
        add_table(book, title, table, labels)
    sheet = add_sheet(book, "Assumptions", (46, 90))
    add_section(sheet, ("Assumption", "Value"), assumptions(plan.study))
    add_section(sheet, ("To get this plan again", ""), [*plan.provenance, ("Python", plan.recipe)])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _tables(plan: Handover) -> Iterator[tuple[str, pd.DataFrame]]:
    """A study with no network, investment, reply or shared trade gets only the basic sheets."""
    view, change, names = plan.outlook, plan.change, display_names(plan.study)
    stores = view.stores.join(plan.our_sites[[*_ORIGINS, "adds", "order"]], on="id")
    yield "Stores", stores.assign(role=stores["role"].map(ROLE_NAMES)).astype({"order": float})
    if change.has_network:
        yield "Before and after", change.old_stores
    if (change.from_brands["brand"] != "").any():
        brands = change.from_brands.rename(columns={"amount": "from_rivals"})
        brands.insert(1, "name", brands["id"].map(names))
        yield "By brand", brands.replace({"brand": {"": "No brand"}})
    case = plan.case
    if change.has_network or case.has_investment or view.is_shared or plan.study.rival_openings:
        money = [] if case.has_investment else ["investment", "cash", "payback", "npv"]
        never = case.moves["payback"].astype(object).replace(np.inf, "never")
        yield "Moves", case.moves.assign(payback=never).drop(columns=money)
        left_out = [
            {
                "id": site.site,
                "name": names[site.site],
                **{column: getattr(site, column) for column in ("sales", *_ORIGINS, "adds")},
                "closes": ", ".join(names[other] for other in site.replaces),
                "obstacles": " ".join(stories.obstacles(site)),
            }
            for site in plan.left_out
        ]
        if left_out:
            yield "Sites left out", pd.DataFrame(left_out)
    if view.is_shared:
        places = view.places.rename(columns={"share": "our_share"})
        yield "Places", places[["id", "name", "mean", "our_share", "rival_share"]]
    yield "Allocation", plan.allocation
    if worst := plan.result.worst_case:
        yield "Worst case", worst_case_places(worst, view.places)


def _summary(sheet: Worksheet, plan: Handover) -> None:
    study, result, units = plan.study, plan.result, plan.units
    names = display_names(study)
    put(sheet, 1, 1, study.name).font = bold(size=16)
    put(sheet, 2, 1, plan.headline(most=6)).font = bold(size=12)
    figures = [
        (units.heading(item.label, "money") if item.is_money else item.label, *item[1:3])
        for item in plan.figures
    ]
    rows = _figures(sheet, ("Figure", "Value", "Meaning"), figures + _money(plan))
    for row, figure in zip(rows, plan.figures, strict=False):
        sheet.cell(row, 2).font = bold()
        if figure.is_share:
            sheet.cell(row, 2).number_format = PERCENT

    first, *steps = plan.risks.steps
    covered = [
        (first.label, first.level.low, ""),
        *(
            (step.label, step.level.low, f"This {stories.costs_text(step.cost, study)}.")
            for step in steps
        ),
        *(("Not covered", "", risk) for risk in plan.risks.uncovered),
    ]
    _figures(sheet, ("Risk by risk", units.heading("Leaves", "money"), ""), covered)
    if result.alternatives:
        others = [
            (f"Runner-up {rank}", other.profit, store_list(other.open, names))
            for rank, other in enumerate(result.alternatives, 1)
        ]
        _figures(sheet, ("Other plans", units.heading("Guaranteed", "money"), "Stores"), others)
    add_section(sheet, ("Notes", "", ""), [("", "", note) for note in _notes(plan) if note])


def _money(plan: Handover) -> list[tuple[str, Any, str]]:
    case, units = plan.case, plan.units
    if not case.has_investment:
        return []
    payback = case.payback if np.isfinite(case.payback) else stories.payback_text(case.payback)
    return [
        (units.heading("Investment", "one_off"), case.investment, "One-off, beyond today's."),
        ("Payback (years)", payback, "At average demand, undiscounted."),
        (
            units.heading("Net present value", "one_off"),
            case.npv,
            stories.money_story(plan.study, case),
        ),
    ]


def _figures(sheet: Worksheet, titles: Sequence[str], rows: Sequence[Sequence[Any]]) -> range:
    """A section whose second column holds numbers."""
    numbers = add_section(sheet, titles, rows)
    for number, row in zip(numbers, rows, strict=True):
        sheet.cell(number, 2).number_format = number_format([row[1]])
    return numbers


def _notes(plan: Handover) -> Iterator[str]:
    study, view, reply = plan.study, plan.outlook, plan.result.rival_reply
    yield stories.gain_story(study, plan.change, plan.risks)
    if reply:
        yield f"The worst reply found is to open {store_list(reply, display_names(study))}."
    yield from stories.reply_story(study, plan.risks)
    before = ", before any reply" if study.rival_openings else ""
    yield f"The sheets on stores and places show a period of average demand{before}."
    if view.is_shared:
        yield (
            f"Allocation lists each place's main store, and any other with {TRADE_AREA_SHARE:.0%} "
            "of its demand or more. Places has the full shares."
        )
    yield from plan.warnings
    if view.unserved > 0:
        yield f"Demand of {plan.units.demand(view.unserved)} goes unserved."
    if view.closing_cost:
        yield f"Profit is after closing costs of {plan.units.money_per_period(view.closing_cost)}."
