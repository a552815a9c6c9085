"""Widgets that show what the study holds, and save what the user makes of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import streamlit as st

from drbp.study import Study
from drbp.ui._state import current_study, study_key, update_study


def following(name: str, value: Any, save: Callable[[Any], None]) -> dict[str, Any]:
    """The arguments that make a widget show `value`, and call `save` with its new one."""
    key = f"plan-{name}-{study_key()}"
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: save(st.session_state[key])}


def editing(name: str, value: Any, edit: Callable[[Study, Any], Study]) -> dict[str, Any]:
    """Likewise, for a widget whose new value makes a new study."""
    return following(name, value, lambda new: update_study(edit(current_study(), new)))


def setting(name: str, value: Any, stored: Callable[[Any], Any] | None = None) -> dict[str, Any]:
    """Likewise for one setting. `stored` turns the widget's value into the study's."""
    return editing(name, value, lambda study, new: study.replace(**{name: (stored or _plain)(new)}))


def _plain(value: Any) -> Any:
    """A slider's steps add up to rounding errors."""
    return round(value, 6) if isinstance(value, float) else value
