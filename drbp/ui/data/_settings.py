"""Step 5: the study's name, its limits and its finer assumptions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import streamlit as st

from drbp.reading import clean
from drbp.study import Study, is_planar
from drbp.ui._state import current_study
from drbp.ui.data._editing import bound, edit

_TIES = {"pessimistic": "The one that is worse for you", "optimistic": "The one that is better"}
_COVARIANCES = {
    "auto": "Automatic: tone it down if the history is short",
    "sample": "Exactly as in the history",
    "shrunk": "Always tone it down",
}


def _setting(name: str, shown: object) -> dict[str, Any]:
    def change(value: object) -> None:
        value = clean(value).strip() if isinstance(value, str) else value
        if name != "name" or value:
            edit(current_study().replace(**{name: value}))

    return bound(f"setting.{name}", shown, change)


def _limit(study: Study, name: str, label: str, help: str) -> None:
    value, whole = getattr(study, name), name == "max_stores"
    kind: Any = int if whole else float
    st.number_input(
        label,
        kind(0),
        value=None,
        step=kind(1),
        format="%d" if whole else "%.12g",
        placeholder="no limit",
        help=help,
        **_setting(name, None if value is None or not 0 <= value < 1e15 else kind(value)),
    )


def _choice(study: Study, name: str, label: str, options: Mapping[str, str], help: str) -> None:
    value = getattr(study, name)
    st.radio(
        label,
        options,
        format_func=options.__getitem__,
        help=help,
        **_setting(name, value if value in options else None),
    )


def show_settings(study: Study) -> None:
    st.text_input("Name of the study", **_setting("name", study.name))
    unit = "km" if study.distances is None and not is_planar(study) else "your units"
    limits = (
        ("max_stores", "Most stores to open", "Stores that are already yours do not count."),
        ("budget", "Budget", "The most that opening costs may add up to, per period."),
        (
            "max_distance",
            f"Longest trip, in {unit}",
            "Customers with no store this near buy nothing.",
        ),
    )
    for column, limit in zip(st.columns(3), limits, strict=True):
        with column:
            _limit(study, *limit)
    left, right = st.columns(2)
    with left:
        _choice(
            study,
            "ties",
            "Between two stores equally near, customers choose",
            _TIES,
            "The cautious choice keeps the guarantee true whatever they do.",
        )
    if study.demand is not None:
        with right:
            _choice(
                study,
                "covariance",
                "How places' demand moves together",
                _COVARIANCES,
                "A short history shows patterns that are only chance. Toning them down "
                "(shrinking the covariance) keeps the plan from relying on them.",
            )
    st.text_area("Notes, such as where the data came from", **_setting("notes", study.notes))
    st.caption("How cautious to be about demand is set with the sliders on the Plan page.")
