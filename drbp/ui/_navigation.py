"""The dashboard's pages. Each one's address is the name of its script."""

from __future__ import annotations

from pathlib import Path

import streamlit as st

from drbp._paths import ROOT

PAGES = (
    ("plan", "Plan", ":material/location_on:"),
    ("data", "Data", ":material/table:"),
    ("sensitivity", "Sensitivity", ":material/show_chart:"),
    ("out_of_sample", "Out of sample", ":material/science:"),
    ("gamma", "Choose γ", ":material/tune:"),
    ("compare", "Compare", ":material/compare:"),
    ("methods", "Methods", ":material/function:"),
    ("saved", "Saved work", ":material/folder_open:"),
)
_REGISTERED = "drbp.navigation_registered"
_RERUN = "drbp.navigation_rerun"


def run_chosen_page() -> None:
    page = _register()
    st.session_state[_REGISTERED] = True
    page.run()


def ensure_navigation() -> None:
    """A deep link on a fresh server runs its page without app.py, and so without the menu."""
    if not st.session_state.pop(_REGISTERED, False):
        _register()
        # Widgets drawn in that first run would lose the user's first click.
        if _RERUN not in st.session_state:
            st.session_state[_RERUN] = True
            st.rerun()


def _script(name: str) -> Path:
    return ROOT / "pages" / f"{name}.py"


def _register() -> st.Page:
    # Without an icon of its own by now, the tab would fetch the menu's from Google.
    st.set_page_config(page_icon="📍")
    (first, title, icon), *others = PAGES
    pages = [
        st.Page(_script(first), title=title, icon=icon, url_path="start", default=True),
        *(st.Page(_script(name), title=title, icon=icon) for name, title, icon in others),
        # The default page answers only at the root, so it is listed again under its own name.
        st.Page(_script(first), title=title, visibility="hidden"),
    ]
    return st.navigation(pages, position="top")
