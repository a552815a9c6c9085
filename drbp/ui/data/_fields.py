"""Widgets for the schema's settings and columns, labelled in the study's units."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import streamlit as st

from drbp.display import Units
from drbp.reading import clean
from drbp.study import COLUMNS, SETTINGS, Study
from drbp.ui._text import escape_markdown
from drbp.ui.data._editing import bound
from drbp.ui.plan._binding import following

_CHOICES = {
    "pessimistic": "The one that is worse for you",
    "optimistic": "The one that is better",
    "auto": "Automatic: tone it down if the history is short",
    "sample": "Exactly as in the history",
    "shrunk": "Always tone it down",
}
# Where a form needs other words than the workbook, in which the user types the values.
_WORDS = {
    "ties": (
        "Between two stores equally near, customers choose",
        "The cautious choice keeps the guarantee true whatever they do.",
    ),
    "covariance": (
        "How places' demand moves together",
        "A short history shows patterns that are only chance. Toning them down (shrinking the "
        "covariance) keeps the plan from relying on them.",
    ),
    "discount_rate": ("Discount rate, % per year", "What your capital costs."),
}
_PERCENTAGES = ("discount_rate",)
_COLUMN_LABELS = {
    "margin": "Margin per unit",
    "opening_cost": "Opening cost per period",
    "capacity": "Capacity per period",
    "attractiveness": "Floor area or pull",
}


def with_unit(study: Study, label: str, unit: str) -> str:
    """Such as "Budget per week (EUR)". It holds the user's own words, unescaped."""
    units = Units.of(study)
    straight = Units.of(study.replace(distances=None)).distance_unit if unit == "km" else ""
    each = units.unit("money") if "per period" not in label else units.currency
    shown = {
        "distance": units.distance_unit,
        "km": straight if study.distances is None or straight == "km" else "",
        "money": units.currency,
        "money per unit": units.currency,
        "money per period": each,
        "demand": "" if "per period" in label else units.unit("demand"),
    }.get(unit)
    label = label.replace("per period", units.per_period)
    return f"{label} ({shown})" if shown else label


def column_label(study: Study, name: str) -> str:
    return with_unit(study, _COLUMN_LABELS.get(name, COLUMNS[name].label), COLUMNS[name].unit)


def table_column(study: Study, name: str) -> Any:
    """A column of an editable table."""
    column = COLUMNS[name]
    heading, help = column_label(study, name), f"{column.help}."
    if column.kind == "text":
        return st.column_config.TextColumn(heading, help=help)
    least = column.least if math.isfinite(column.least) else None
    return st.column_config.NumberColumn(heading, help=help, min_value=least, format="localized")


def show_setting(
    study: Study, name: str, change: Callable[[Any], None], key: str = "setting"
) -> None:
    """The widget that suits the setting's kind. `change` gets each new value."""
    setting, value, key = SETTINGS[name], getattr(study, name), f"{key}.{name}"
    label, help = _WORDS.get(name, (setting.label, setting.help.removeprefix("Under huff: ")))
    label, help = escape_markdown(with_unit(study, label, setting.unit)), help[0].upper() + help[1:]
    if setting.kind == "text":
        st.text_input(
            label, help=help, **following(key, value, lambda new: change(clean(new).strip()))
        )
    elif setting.kind == "choice":
        st.radio(
            label,
            format_func=lambda choice: _CHOICES.get(choice, choice),
            help=help,
            **following(key, value if value in setting.choices else None, change, setting.choices),
        )
    elif setting.kind == "range":
        low, high = value if isinstance(value, tuple | list) else (value, value)

        def set_ends(low: float, high: float) -> None:
            change(low if low == high else (low, high))

        first, second = st.columns(2, vertical_alignment="bottom")
        with first:
            _number(
                name,
                f"{label}: from",
                help,
                f"{key}.low",
                low,
                lambda new: set_ends(new, max(new, high)),
            )
        with second:
            _number(name, "to", help, f"{key}.high", high, lambda new: set_ends(min(new, low), new))
    else:
        _number(name, label, help, key, value, change)


def _number(
    name: str, label: str, help: str, key: str, value: Any, change: Callable[[Any], None]
) -> None:
    setting, scale = SETTINGS[name], 100 if name in _PERCENTAGES else 1
    kind: Any = int if setting.kind == "whole" else float
    fits = value is not None and setting.least <= value <= setting.most and abs(value) < 1e15

    def pass_on(new: float | None) -> None:
        change(setting.default if new is None else kind(new / scale))

    shown = kind(round(value * scale, 12)) if fits else None
    # Only a box whose own default is blank can be emptied, to mean that there is no limit.
    can_be_blank = setting.default is None
    binding = (bound if can_be_blank else following)(key, shown, pass_on)
    binding.setdefault("value", None)
    st.number_input(
        label,
        *(
            kind(end * scale) if math.isfinite(end) else None
            for end in (setting.least, setting.most)
        ),
        step=kind(0.1 if setting.most * scale <= 1 or setting.kind == "range" else 1),
        format="%d" if kind is int else "%.12g",
        placeholder="no limit" if "no limit" in help else "",
        help=help,
        **binding,
    )
