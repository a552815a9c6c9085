"""Step 5: every setting of the schema that the Plan page does not hold, by topic."""

from __future__ import annotations

from functools import partial

import streamlit as st

from drbp.display import Units
from drbp.reading import clean
from drbp.study import SETTINGS, Study, is_planar, site_ids
from drbp.ui._state import current_study
from drbp.ui.data._editing import edit
from drbp.ui.data._fields import show_setting
from drbp.ui.plan._binding import following

_ON_THE_PLAN_PAGE = (
    *("gamma1", "gamma2", "support_low", "support_high", "force_open", "force_closed"),
    *("customers", "decay", "decay_form", "attractiveness_power", "rival_openings"),
)
_FOLDED = {
    "reply": "The rival's reply",
    "network": "Spacing and closures",
    "money": "One-off investment",
}
_PERIODS_IN_YEAR = {"day": 365.0, "week": 52.0, "month": 12.0, "quarter": 4.0, "year": 1.0}
_ACROSS = 3


def show_settings(study: Study) -> None:
    show_setting(study, "name", partial(_change, "name"))
    names = [name for name in SETTINGS if name not in ("name", "notes") and _matters(study, name)]
    _show_group(study, [name for name in names if SETTINGS[name].topic == "study"])
    _show_group(study, [name for name in names if SETTINGS[name].topic not in ("study", *_FOLDED)])
    for topic, title in _FOLDED.items():
        if group := [name for name in names if SETTINGS[name].topic == topic]:
            invested = topic == "money" and bool((study.locations["investment"] > 0).any())
            with st.expander(title, expanded=invested):
                if topic == "money" and not invested:
                    st.caption("Enter each site's investment under Stores, with “More columns”.")
                _show_group(study, group)
    st.text_area(
        "Notes, such as where the data came from",
        **following(
            "setting.notes", study.notes, lambda text: _change("notes", clean(text).strip())
        ),
    )
    st.caption(
        "How customers pick a store, the rival's reply and how cautious to be about demand are set "
        "on the Plan page."
    )


def _matters(study: Study, name: str) -> bool:
    """A setting stays out of sight while it can have no effect, unless it has been given."""
    if name in _ON_THE_PLAN_PAGE:
        return False
    huff = study.customers == "huff"
    applies = {
        "ties": not huff,
        "covariance": study.demand is not None,
        "correlation": study.demand is None and study.covariance_matrix is None,
        "max_closures": bool(site_ids(study, "existing")),
        "distance_unit": study.distances is not None or is_planar(study),
    }.get(name, huff or SETTINGS[name].topic != "huff")
    stated = getattr(study, name) != SETTINGS[name].default
    return applies or (stated and name in ("correlation", "max_closures"))


def _show_group(study: Study, names: list[str]) -> None:
    wide = [name for name in names if SETTINGS[name].kind in ("choice", "range")]
    narrow = [name for name in names if name not in wide]
    for start in range(0, len(narrow), _ACROSS):
        boxes = st.columns(_ACROSS, vertical_alignment="bottom")
        for box, name in zip(boxes, narrow[start : start + _ACROSS], strict=False):
            with box:
                show_setting(study, name, partial(_change, name))
    for name in wide:
        show_setting(study, name, partial(_change, name))


def _change(name: str, value: object) -> None:
    study = current_study()
    changes = {name: value} if value or name != "name" else {}
    if name == "years" and value and study.periods_per_year is None:
        changes["periods_per_year"] = _PERIODS_IN_YEAR.get(Units.of(study).period.lower())
    edit(study.replace(**changes))
