"""Charts and tables, set out alike on every page."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import streamlit as st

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
    labels: dict[str, Any] = dict(headings or {})
    for name in table.select_dtypes("float").columns:
        form, step = ("percent", 0.001) if name in shares else (_number_format(table[name]), None)
        labels[name] = st.column_config.NumberColumn(labels.get(name), format=form, step=step)
    st.dataframe(
        table.reset_index(drop=True),
        hide_index=True,
        height="content" if len(table) <= 20 else "auto",
        column_config=labels,
        placeholder="–",
    )


def _number_format(column: pd.Series) -> str:
    """One number of decimals for a column: the fewest that give a typical value four digits."""
    values = column.to_numpy()
    sizes = np.abs(values[np.isfinite(values) & (np.abs(values) > 1e-9)])
    if not len(sizes):
        return "%,.0f"
    typical = max(float(np.median(sizes)), sizes.max() / 1e4)
    most = (
        0 if sizes.max() >= 1000 and typical >= 100 else max(3 - math.floor(math.log10(typical)), 0)
    )
    exact = (count for count in range(most) if (sizes.round(count) == sizes.round(most)).all())
    return f"%,.{next(exact, most)}f"
