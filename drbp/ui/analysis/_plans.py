"""Chosen plans on the same demand: the part that the Compare and Out-of-sample pages share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from drbp.analysis import Row
from drbp.display import Units
from drbp.study import OUR_ROLES, Study, place_ids, site_ids
from drbp.ui._jobs import latest_run, show_job
from drbp.ui._state import kept_plans
from drbp.ui._text import escape_markdown
from drbp.ui.analysis._frame import Analysis, is_quick_enough, offer_download, show_notes
from drbp.ui.analysis._test_demand import choose_test_demand
from drbp.ui.plan import shown_plan
from drbp.ui.plan._solving import KIND

Plans = dict[str, list[str]]

_LATEST = "Latest on the Plan page"
_TODAY = "Today's network"
_USUAL_DRAWS, _FEWER_DRAWS, _MANY_PLACES = 5000, 1000, 1000


def available_plans(study: Study) -> Plans:
    """The Plan page's answer, today's network and the kept plans whose sites the study has."""
    kept, plans = kept_plans(), {}
    # Where nothing was ever solved, kept plans are what the user came to see.
    if (not kept or latest_run(KIND)) and (solved := shown_plan()):
        plans[_LATEST] = list(solved.result.open)
        if solved.stale:
            st.caption(f"“{_LATEST}” is stale: it was found before the study last changed.")
    if site_ids(study, "existing"):
        plans[_TODAY] = site_ids(study, "existing", "required")
    plans |= {plan.name: list(plan.open) for plan in kept}
    ours = set(site_ids(study, *OUR_ROLES))
    for name in [name for name, sites in plans.items() if not set(sites) <= ours]:
        lost = escape_markdown(", ".join(sorted(set(plans.pop(name)) - ours)))
        st.caption(f"“{escape_markdown(name)}” is left out: {lost} is no longer a candidate.")
    return plans


@dataclass(frozen=True)
class PlanTests:
    """What the user chose: the plans, `drbp.compare`'s options, and those of `Analysis.show`."""

    plans: Plans
    options: dict[str, Any]
    showing: dict[str, Any]


def choose_plan_tests(analysis: Analysis, study: Study) -> PlanTests | None:
    """Draws the settings. With no plan to test it says so, and returns None."""
    offered = available_plans(study)
    is_solving = show_job(KIND)
    with st.sidebar:
        left_out = st.multiselect(
            "Plans to leave out",
            list(offered),
            placeholder="None",
            **analysis.field("left_out", [], lambda names: set(names) <= set(offered)),
        )
        demand = choose_test_demand(analysis, study, "correlated")
        options: dict[str, Any] = {
            "scenarios": demand.scenarios,
            "distribution": demand.distribution,
        }
        if demand.distribution is not None:
            draws = _FEWER_DRAWS if len(place_ids(study)) > _MANY_PLACES else _USUAL_DRAWS
            options["draws"] = st.number_input(
                "Periods to draw", 100, 100_000, step=1000, **analysis.field("draws", draws)
            )
            options["seed"] = st.number_input("Seed", 0, 2**31, **analysis.field("seed", 0))
        if study.rival_openings:
            options["after_reply"] = st.toggle(
                "After the rival's reply",
                help="Each plan's periods are simulated after the worst reply to that plan.",
                **analysis.field("after_reply", False, only_if_set=True),
            )
        options |= analysis.solving(10)
    plans = {name: sites for name, sites in offered.items() if name not in left_out}
    if not plans:
        if not is_solving:
            st.info(
                "There is no plan to test. Solve on the Plan page, or keep a plan on the Compare "
                "page."
            )
        return None
    showing = {
        "also": {"plans": plans, "file": demand.digest},
        "disabled": demand.is_missing,
        "quick": not is_solving and is_quick_enough(study, len(plans), options["method"]),
    }
    return PlanTests(plans, options, showing)


def show_unproven(study: Study, rows: Sequence[Row]) -> None:
    money = Units.of(study).money
    for row in rows:
        if row["status"] != "optimal":
            st.caption(
                escape_markdown(
                    f"The worst case of “{row['name']}” is only known to lie between "
                    f"{money(row['profit'])} and {money(row['ceiling'])}."
                )
            )


def show_notes_and_download(study: Study, value: dict[str, Any]) -> None:
    show_notes(value["notes"])
    rows = [
        {key: item for key, item in row.items() if key != "percentiles"}
        | {f"percentile_{number}": profit for number, profit in enumerate(row["percentiles"])}
        for row in value["rows"]
    ]
    offer_download("plans", rows, study)
