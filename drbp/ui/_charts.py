"""Charts and tables, set out alike on every page."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from drbp.ui._text import format_number, format_percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def show_chart(
    figure: Figure, key: str, height: int = 340, on_pick: Callable[[Any], None] | None = None
) -> None:
    """`on_pick` is called with the custom data of a point that the user clicks."""

    def pass_on_pick() -> None:
        for point in st.session_state[key]["selection"]["points"]:
            if on_pick is not None and "customdata" in point:
                on_pick(point["customdata"])

    figure.update_layout(
        height=height,
        margin={"l": 0, "r": 10, "t": 30, "b": 0},
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    )
    st.plotly_chart(
        figure,
        key=key,
        config={"displayModeBar": False},
        on_select="ignore" if on_pick is None else pass_on_pick,
        selection_mode="points",
    )


def show_table(
    table: pd.DataFrame, headings: Mapping[str, str] | None = None, shares: Collection[str] = ()
) -> None:
    """Numbers are shown rounded, the `shares` columns in percent, and still sort as numbers."""
    formats = {
        name: format_percent if name in shares else format_number
        for name in table.select_dtypes("float").columns
    }
    st.dataframe(
        table.reset_index(drop=True).style.format(formats),
        hide_index=True,
        height="content" if len(table) <= 20 else "auto",
        column_config=dict(headings or {}),
        placeholder="–",
    )
