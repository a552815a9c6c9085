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
    with st.popover("Formats"):
        st.caption(
            "Each format is offered at every candidate, and a plan opens at most one on each plot. "
            "A blank keeps each site's own figure."
        )
        count = st.number_input("Formats to offer", 1, max(_MOST, len(offered)), len(offered) or 2)
        with st.form("data.formats", border=False, width=min(260 * count, 700)):
            rows = []
            for at, box in enumerate(st.columns(count)):
                key = f"data.format.{study_key()}.{hash(offered.to_csv())}.{at}"
                known = offered.iloc[at].dropna() if at < len(offered) else pd.Series(dtype=float)
                usual = known.name or (_USUAL[at] if at < len(_USUAL) else "")
                row: dict[str, object] = {
                    "name": clean(box.text_input(f"Format {at + 1}", str(usual), key=key))
                }
                for name in names:
                    row[name] = box.number_input(
                        escape_markdown(column_label(study, name)),
                        0.0,
                        value=float(known[name]) if known.get(name, -1) >= 0 else None,
                        step=1.0,
                        format="%.12g",
                        key=f"{key}.{name}",
                    )
                rows.append(row)
            if st.form_submit_button("Offer at every candidate", type="primary"):
                try:
                    edit(with_formats(study, pd.DataFrame(rows).set_index("name").astype(float)))
                except InputError as error:
                    show_problems(error.problems)
                else:
                    st.rerun()
