"""The plan as one HTML file that opens offline and prints."""

from __future__ import annotations

from importlib.resources import files

import jinja2

from drbp.files import _palette
from drbp.files._handover import (
    ROLE_NAMES,
    Handover,
    decision,
    worst_case_places,
    worst_case_story,
)
from drbp.files._map import base_map, plan_layer, positions
from drbp.files._wording import format_number, format_percent, store_list
from drbp.market._study import display_names

_PLACES_CHARTED = 12


def plan_report(plan: Handover) -> str:
    """The charts are HTML and CSS, which print sharply and show where scripts are blocked."""
    study, result, view = plan.study, plan.result, plan.outlook
    names = display_names(study)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "number": format_number,
        "percent": format_percent,
        "stores": lambda sites: store_list(sites, names),
    }
    template = files("drbp.files").joinpath("assets/report.html").read_text(encoding="utf-8")
    ours = view.stores[view.stores["role"] != "competitor"].sort_values("sales", ascending=False)
    rival_sales = view.stores.loc[view.stores["role"] == "competitor", "sales"].sum()
    worst = result.worst_case
    places = worst_case_places(worst, view.places) if worst else view.places.iloc[:0]
    return environment.from_string(template).render(
        plan=plan,
        palette=_palette,
        roles=ROLE_NAMES,
        decision=decision(study, result.open, most=8),
        map_page=_map_page(plan),
        stores=ours.to_dict("records"),
        shares=[
            ("You", ours["sales"].sum(), _palette.OURS),
            ("The rival", rival_sales, _palette.RIVAL),
            ("Unserved", view.unserved, _palette.UNSERVED),
        ],
        worst_story=worst_case_story(worst, view) if worst else "",
        places=places.head(_PLACES_CHARTED).to_dict("records"),
    )


def _map_page(plan: Handover) -> str:
    if positions(plan.study).empty:
        return ""
    view = plan.outlook
    chart = base_map(plan.study, tiles=False)
    chart.add_child(
        plan_layer(plan.study, plan.result.open, allocation=view.allocation, stores=view.stores)
    )
    return chart.get_root().render()
