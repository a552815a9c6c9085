"""The plan as one HTML file that opens offline and prints."""

from __future__ import annotations

from importlib.resources import files

import jinja2

from drbp.display import (
    base_map,
    format_number,
    format_percent,
    palette,
    plan_layer,
    positions,
    store_list,
)
from drbp.export._handover import (
    ROLE_NAMES,
    Handover,
    decision,
    worst_case_places,
    worst_case_story,
)
from drbp.study import display_names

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
    template = files("drbp.export").joinpath("assets/report.html").read_text(encoding="utf-8")
    ours = view.stores[view.stores["role"] != "competitor"].sort_values("sales", ascending=False)
    rival_sales = view.stores.loc[view.stores["role"] == "competitor", "sales"].sum()
    worst = result.worst_case
    places = worst_case_places(worst, view.places) if worst else view.places.iloc[:0]
    return environment.from_string(template).render(
        plan=plan,
        palette=palette,
        roles=ROLE_NAMES,
        decision=decision(study, result.open, most=8),
        map_page=_map_page(plan),
        stores=ours.to_dict("records"),
        shares=[
            ("You", ours["sales"].sum(), palette.OURS),
            ("The rival", rival_sales, palette.RIVAL),
            ("Unserved", view.unserved, palette.UNSERVED),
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
