"""The Compare page."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from drbp._api import compare
from drbp._errors import InputError
from drbp.analysis import ComparisonRow, Report, outlook
from drbp.display import Units, profit_label
from drbp.export import decision
from drbp.study import Study, decay_range, display_names, site_ids
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run
from drbp.ui._map import show_map
from drbp.ui._state import keep_plan, study_key
from drbp.ui._text import escape_markdown, format_percent, show_problems, store_list
from drbp.ui.analysis._frame import Analysis, sound_study
from drbp.ui.analysis._plan_charts import profit_boxes
from drbp.ui.analysis._plans import Plans, choose_plan_tests, show_notes_and_download, show_unproven

_HABITS = {"nearest": "go to the nearest store", "huff": "share their trade"}
_MOST_MAPS = 6


def show_compare_page() -> None:
    study = sound_study(
        "Compare plans",
        "The plans that you have kept, on the same demand. Rename or delete them under Saved work.",
    )
    _pick_by_hand(study)
    analysis = Analysis("compare")
    other = _choose_other_model(analysis, study)
    if (tests := choose_plan_tests(analysis, study)) is None:
        return
    analyse = partial(_compare, study, tests.plans, other, tests.options)
    analysis.show("Compare", analyse, partial(_draw, study), **tests.showing)
    _show_maps(study, tests.plans)


def _choose_other_model(analysis: Analysis, study: Study) -> str | None:
    if study.distance_slopes is not None or study.margin_slopes is not None:
        return None
    other = next(name for name in _HABITS if name != study.customers)
    with st.sidebar:
        label = f"Also if customers {_HABITS[other]}"
        if not st.toggle(label, **analysis.field("other_model", False, only_if_set=True)):
            return None
        if other == "huff":
            decay = " to ".join(f"{end:g}" for end in dict.fromkeys(decay_range(study)))
            st.caption(f"Huff's model, with the study's {study.decay_form} decay of {decay}.")
    return other


def _compare(
    study: Study, plans: Plans, other: str | None, options: dict[str, Any], **watch: Any
) -> Report[ComparisonRow]:
    """Under the study's customers, and then under any `other` model, on the same demand."""
    first = compare(study, plans, **options, **watch)
    if other is None:
        return first
    renamed = {f"{name}, if customers {_HABITS[other]}": sites for name, sites in plans.items()}
    del watch["on_progress"]
    second = compare(study, renamed, customers=other, **options, **watch)
    order = [name for pair in zip(plans, renamed, strict=True) for name in pair]
    return dataclasses.replace(
        first,
        rows=tuple(sorted(first.rows + second.rows, key=lambda row: order.index(row["name"]))),
        seconds=first.seconds + second.seconds,
        done=first.done + second.done,
        total=first.total + second.total,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
    )


def _draw(study: Study, value: dict[str, Any], run: Run | None) -> None:
    if not (rows := value["rows"]):
        return
    label, units = profit_label(value["inputs"]["method"]), Units.of(study)
    names, table = display_names(study), pd.DataFrame(rows)
    table["open"] = [decision(study, tuple(row["open"])) for row in rows]
    headings = {
        "name": "Plan",
        "profit": units.heading(label.split()[0], "money"),
        "profit_at_average": units.heading("At average demand", "money"),
        "share": "Share in the test",
        "open": "Decision",
    }
    if "rival_reply" in table:
        table["rival_reply"] = [store_list(row["rival_reply"], names) for row in rows]
        headings["rival_reply"] = "Worst reply"
    show_table(table[list(headings)], headings, ["share"])
    show_unproven(study, rows)
    figure = profit_boxes(rows, label, units)
    show_chart(figure, f"compare-{run is None}", figure.layout.height)
    if run is not None:
        show_notes_and_download(study, value)


def _pick_by_hand(study: Study) -> None:
    names = display_names(study)
    candidates, existing = (site_ids(study, role) for role in ("candidate", "existing"))
    if len({names[site] for site in candidates + existing}) < len(candidates + existing):
        names |= {site: f"{names[site]} ({site})" for site in candidates + existing}

    def pick(label: str, sites: list[str]) -> list[str]:
        return st.multiselect(
            label, sorted(sites, key=names.__getitem__), format_func=names.__getitem__
        )

    with st.expander("Add a plan by hand"), st.form(f"by-hand-{study_key()}", border=False):
        opened = pick("Stores to open", candidates)
        closed = pick("Stores to close", existing) if existing else []
        name = st.text_input("Name", placeholder="Blank: the stores' names", max_chars=80)
        if st.form_submit_button("Keep this plan", icon=":material/bookmark_add:"):
            sites = (*opened, *sorted(set(site_ids(study, "existing", "required")) - set(closed)))
            listed = decision(study, sites, 4) if existing else store_list(opened, names, 4)
            try:
                keep_plan(name.strip() or listed, sites)
            except InputError as error:
                show_problems(error.problems)


def _show_maps(study: Study, plans: Plans) -> None:
    shown = list(plans.items())[:_MOST_MAPS]
    for number, (name, sites) in enumerate(shown):
        if number % 2 == 0:
            columns = st.columns(min(len(shown), 2))
        with columns[number % 2]:
            view = outlook(study, sites)
            st.markdown(f"**{escape_markdown(name)}**")
            profit = escape_markdown(Units.of(study).money_per_period(view.profit))
            st.caption(
                f"{escape_markdown(decision(study, tuple(sites), 4))}. "
                f"At average demand: profit {profit}, market share {format_percent(view.share)}."
            )
            show_map(study, sites, outlook=view, key=f"compare-map-{number}", height=380)
    if len(plans) > _MOST_MAPS:
        st.caption(
            f"Only the first {_MOST_MAPS} plans have a map. Leave some out to see the others."
        )
