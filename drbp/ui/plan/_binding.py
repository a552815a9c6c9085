"""Widgets that show what the study holds, and save what the user makes of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from drbp.study import Study
from drbp.ui._state import current_study, study_key, update_study

Choices = Sequence[str] | None


def following(
    name: str, value: Any, save: Callable[[Any], None], choices: Choices = None
) -> dict[str, Any]:
    """The arguments that make a widget show `value`, and call `save` with its new one.

    The value is the widget's default, and a change from elsewhere makes a new widget. A value set
    through the session state is sent only once: a busy browser can miss it, and would then report
    the default as the user's choice.
    """
    counter = f"plan.widgets-{name}-{study_key()}"
    number = st.session_state.setdefault(counter, 0)
    if _plain(st.session_state.get(f"{counter}-{number}", value)) != _plain(value):
        number = st.session_state[counter] = number + 1
    key = f"{counter}-{number}"
    arguments = {"key": key, "on_change": lambda: save(_plain(st.session_state[key]))}
    if choices is None:
        return arguments | {"value": value}
    if isinstance(value, list):
        return arguments | {"options": choices, "default": value}
    index = choices.index(value) if value in choices else None
    return arguments | {"options": choices, "index": index}


def editing(
    name: str, value: Any, edit: Callable[[Study, Any], Study], choices: Choices = None
) -> dict[str, Any]:
    """Likewise, for a widget whose new value makes a new study."""
    return following(name, value, lambda new: update_study(edit(current_study(), new)), choices)


def setting(
    name: str, value: Any, stored: Callable[[Any], Any] = lambda new: new, choices: Choices = None
) -> dict[str, Any]:
    """Likewise for one setting. `stored` turns the widget's value into the study's."""
    return editing(name, value, lambda study, new: study.replace(**{name: stored(new)}), choices)


def _plain(value: Any) -> Any:
    """A slider's steps add up to rounding errors, and the order of chosen sites means nothing."""
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, list):
        return sorted(value)
    return float(f"{value:.12g}") if isinstance(value, float) else value
