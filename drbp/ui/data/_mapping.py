"""Which column of an upload is which, and how its numbers and dates are written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.reading import (
    CODE_PAGES,
    JOIN,
    Ids,
    Table,
    Upload,
    demand_layout,
    distance_columns,
    holds_numbers,
    location_columns,
    mentioned_labels,
    offered_column,
    slope_columns,
)
from drbp.study import COLUMNS, Study
from drbp.ui._text import escape_markdown
from drbp.ui.data._editing import bound, cached

_NO_COLUMN = "(none)"
_LOCATION_LABELS = {name: column.label for name, column in COLUMNS.items()} | {
    "x": "x (flat plane)",
    "y": "y (flat plane)",
    "region": "State",
    "country": "Country",
    "town": "Town, to look up",
}
_ALWAYS_SHOWN = (
    "id",
    "name",
    "lat",
    "lon",
    "role",
    "population",
    "capacity",
    "opening_cost",
    "margin",
)
_PAIR_LABELS = {"site": "Store", "location": "Place"}
_AUTOMATIC = "Automatic"
_OPTIONS = {
    "layout": (
        "Layout",
        {
            "wide": "A column per place",
            "transposed": "A row per place",
            "long": "A row per place and period",
        },
    ),
    "decimal": ("Numbers", {".": "1,234.5", ",": "1.234,5"}),
    "date_order": (
        "Dates",
        {"day-first": "31/01/24", "month-first": "01/31/24", "year-first": "24/01/31"},
    ),
    "repeats": ("Repeated rows", {"sum": "Add them up"}),
    "unknown": ("Unknown places", {"add": "Add them", "drop": "Leave them out"}),
    "rows": (
        "Layout",
        {"sites": "Matrix, a row per store", "locations": "Matrix, a row per place"},
    ),
    "missing": ("Missing pairs", {"unreachable": "Out of reach"}),
    "clock": ("Times such as 1:30", {"h:mm": "Hours and minutes", "mm:ss": "Minutes and seconds"}),
    "crs": ("Projection of x and y", {"plane": "A flat plane", "EPSG:4326": "Degrees"}),
    "encoding": ("Text", CODE_PAGES),
}


def show_mapping(
    upload: Upload, uploads: Sequence[Upload], *, expanded: bool, base: Study | None = None
) -> None:
    """`base` is the study that the uploads are to update."""
    if upload.kind == "locations":
        with suppress(InputError):
            _show_offers(upload, upload.table())
    key = f"data.mapping.{upload.key}"
    # It opens for a problem, and then stays open while the user chooses.
    opened = st.session_state[key] = st.session_state.get(key, False) or expanded
    with st.expander("Columns and format", expanded=opened, type="compact"):
        try:
            table = upload.table()
        except InputError:
            _show_options(upload, ["encoding"])
            return
        head = pd.DataFrame(table.cells[:3, :30]).map(str)
        names = {str(at): header for at, header in enumerate(table.headers[:30])}
        st.dataframe(head.rename(columns=str), column_config=names, hide_index=True, row_height=26)
        token = [(other.key, other.kind, dict(other.choices)) for other in uploads]
        labels, ids = cached("context", (token, base), lambda: _context(uploads, base))
        # The formats depend on the columns, but are few and so stand above them.
        formats = st.container()
        try:
            options = _show_columns(upload, table, labels, ids)
        except InputError:
            options = []
            st.button(
                "Forget the chosen columns", key=f"{key}.clear", on_click=upload.choices.clear
            )
        foreign = table.grid.guessed_encoding or "encoding" in upload.choices
        with formats:
            _show_options(upload, [*options, "decimal", *(["encoding"] if foreign else [])])


def _show_offers(upload: Upload, table: Table) -> None:
    """Columns that change the answer if they are used, and so are used only when asked for."""
    found = location_columns(table)
    unused = [at for at in table.columns[:100] if at not in found.values()]
    for ours in COLUMNS:
        at = None if ours in (*found, *upload.choices) else offered_column(table, ours, unused)
        if at is not None:
            st.button(
                f"Use “{escape_markdown(table.headers[at])}” as {COLUMNS[ours].label.lower()}",
                key=f"data.offer.{upload.key}.{ours}",
                on_click=_say,
                args=(upload, ours, table.headers[at]),
                help=COLUMNS[ours].help,
                icon=":material/add:",
            )


def _context(uploads: Sequence[Upload], base: Study | None) -> tuple[set[str], Ids]:
    """The labels in the tables about locations, and the locations' ids."""
    tables: dict[bool, list[Table]] = {True: [], False: []}
    for upload in uploads:
        with suppress(InputError):
            if upload.kind not in ("settings", "part"):
                tables[upload.kind == "locations"].append(upload.table())
    labels, names = mentioned_labels(tables[False]), dict[str, str]()
    if base is not None:
        names |= dict(base.locations[["id", "name"]].to_numpy().tolist())
    for table in tables[True]:
        with suppress(InputError):
            found = location_columns(table, labels)
            if (column := found.get("id", found.get("name"))) is not None:
                names |= dict(table.cells[:, [column, found.get("name", column)]].tolist())
    return labels, Ids(names)


def _show_columns(upload: Upload, table: Table, labels: set[str], ids: Ids) -> list[str]:
    """Returns the options that apply to this kind of table."""
    if upload.kind == "locations":
        return _choose_locations(upload, table, location_columns(table, labels))
    if upload.kind == "demand":
        return _choose_demand(upload, table, ids)
    if upload.kind == "distances":
        if (found := distance_columns(table, ids)) is not None:
            _choose_columns(upload, table, _PAIR_LABELS | {"distance": "Distance"}, found)
        clocked = any(str(cell).count(":") == 1 for cell in table.cells[:20, :30].flat)
        return ["rows", "missing", *(["clock"] if clocked else [])]
    if upload.kind.endswith("slopes"):
        wanted = _PAIR_LABELS | {"driver": "Driver", "slope": "Slope"}
        _choose_columns(upload, table, wanted, slope_columns(table))
    return []


def _say(upload: Upload, choice: str, value: str | None) -> None:
    if value is None or value == _AUTOMATIC:
        upload.choices.pop(choice, None)
    else:
        upload.choices[choice] = "" if value == _NO_COLUMN else value


def _choose_columns(
    upload: Upload, table: Table, labels: Mapping[str, str], found: Mapping[str, int]
) -> None:
    row = st.container(horizontal=True)
    for ours, label in labels.items():
        header = table.headers[found[ours]] if ours in found else _NO_COLUMN
        # A study.toml may have joined several columns.
        header = JOIN.join(table.headers[at] for at in table.chosen(ours) or ()) or header
        row.selectbox(
            label,
            list(dict.fromkeys([_NO_COLUMN, *table.headers, header])),
            accept_new_options=True,
            help=f"Choose a column, or type several with{JOIN}between them."
            if ours == "id"
            else None,
            width=160,
            **bound(f"column.{upload.key}.{ours}", header, partial(_say, upload, ours)),
        )


def _choose_locations(upload: Upload, table: Table, found: Mapping[str, int]) -> list[str]:
    columns = st.container()
    every = st.toggle("All columns that a study can use", key=f"data.all_columns.{upload.key}")
    shown = {*_ALWAYS_SHOWN, *found, *upload.choices}
    with columns:
        labels = {ours: label for ours, label in _LOCATION_LABELS.items() if every or ours in shown}
        _choose_columns(upload, table, labels, found)
    return ["crs"] if "x" in found else []


def _choose_demand(upload: Upload, table: Table, ids: Ids) -> list[str]:
    layout = demand_layout(table, ids, ask=False)
    found = {ours: at[0] for ours in ("period", "location") if (at := getattr(layout, ours))}
    labels = {"period": "Period"} if layout.name != "transposed" else {}
    labels |= {"location": "Place"} if layout.name != "wide" else {}
    _choose_columns(upload, table, labels, found)
    if layout.name != "long":
        return ["layout", "date_order", "unknown"]

    def choose(headers: list[str]) -> None:
        _say(upload, "demand", JOIN.join(headers))

    numeric = [
        table.headers[at]
        for at in table.columns
        if at in layout.demand or (at not in found.values() and holds_numbers(table, at))
    ]
    chosen = [table.headers[at] for at in layout.demand]
    st.multiselect(
        "Demand (several columns are added up)",
        list(dict.fromkeys(numeric)),
        **bound(f"column.{upload.key}.demand", chosen, choose),
    )
    return ["layout", "date_order", "repeats", "unknown"]


def _show_options(upload: Upload, options: Sequence[str]) -> None:
    row = st.container(horizontal=True)
    for option in options:
        label, values = _OPTIONS[option]
        said = upload.choices.get(option, _AUTOMATIC)
        names = {_AUTOMATIC: _AUTOMATIC, said: said, **values}
        row.selectbox(
            label,
            [_AUTOMATIC, *values, *({said} - {_AUTOMATIC, *values})],
            format_func=lambda value, names=names: names.get(value, value),
            accept_new_options=option == "crs",
            help="Choose, or type a code such as EPSG:27700." if option == "crs" else None,
            width=160,
            **bound(f"option.{upload.key}.{option}", said, partial(_say, upload, option)),
        )
