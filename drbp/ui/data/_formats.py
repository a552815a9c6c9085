"""Defining formats once, to offer them at every candidate."""

from __future__ import annotations

import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.reading import clean
from drbp.starting import FORMAT_FIGURES, formats_of, with_formats
from drbp.study import Study
from drbp.ui._state import study_key
from drbp.ui._text import escape_markdown, show_problems
from drbp.ui.data._editing import edit
from drbp.ui.data._fields import column_label

_USUAL = ("Small", "Large")
_MOST = 4


def show_formats(study: Study) -> None:
    offered = formats_of(study)
    names = [
        name for name in FORMAT_FIGURES if name != "attractiveness" or study.customers == "huff"
    ]
    with st.expander("Formats: offer small and large stores at every candidate"):
        st.caption(
            "A plan opens at most one format on each plot. A blank keeps each site's own figure."
        )
        most = max(_MOST, len(offered))
        count = st.number_input("Formats to offer", 1, most, len(offered) or 2, width=160)
        with st.form("data.formats", border=False):
            headings = ["Format", *(escape_markdown(column_label(study, name)) for name in names)]
            boxes = st.columns(len(headings), vertical_alignment="bottom")
            for box, heading in zip(boxes, headings, strict=True):
                box.caption(heading)
            rows = [_ask(study, offered, at, names) for at in range(count)]
            if not st.form_submit_button("Offer at every candidate", type="primary"):
                return
        try:
            edit(with_formats(study, pd.DataFrame(rows).set_index("name").astype(float)))
        except InputError as error:
            show_problems(error.problems)
        else:
            st.rerun()


def _ask(study: Study, offered: pd.DataFrame, at: int, names: list[str]) -> dict[str, object]:
    """One format's name and figures, on a line."""
    key = f"data.format.{study_key()}.{hash(offered.to_csv())}.{at}"
    known = offered.iloc[at].dropna() if at < len(offered) else pd.Series(dtype=float)
    usual = known.name or (_USUAL[at] if at < len(_USUAL) else "")
    first, *boxes = st.columns(1 + len(names), vertical_alignment="bottom")
    typed = first.text_input(f"Format {at + 1}", str(usual), key=key, label_visibility="collapsed")
    row: dict[str, object] = {"name": clean(typed)}
    for box, name in zip(boxes, names, strict=True):
        row[name] = box.number_input(
            f"{escape_markdown(column_label(study, name))}, format {at + 1}",
            0.0,
            value=float(known[name]) if known.get(name, -1) >= 0 else None,
            step=1.0,
            format="%.12g",
            key=f"{key}.{name}",
            label_visibility="collapsed",
        )
    return row
