"""The dashboard's pages. Each one's address is the name of its script."""

from __future__ import annotations

import streamlit as st

from drbp._paths import ROOT

PAGES = (
    ("plan", "Plan", ":material/location_on:"),
    ("data", "Data", ":material/table:"),
    ("saved", "Saved work", ":material/folder_open:"),
)
_REGISTERED = "drbp.navigation_registered"


def run_chosen_page() -> None:
    page = _register()
    st.session_state[_REGISTERED] = True
    page.run()


def ensure_navigation() -> None:
    """A deep link on a fresh server runs its page without app.py, and so without the menu."""
    if not st.session_state.pop(_REGISTERED, False):
        _register()


def _register() -> st.Page:
    pages = [
        st.Page(ROOT / "pages" / f"{name}.py", title=title, icon=icon, default=name == "plan")
        for name, title, icon in PAGES
        if (ROOT / "pages" / f"{name}.py").is_file()
    ]
    return st.navigation(pages, position="top")
