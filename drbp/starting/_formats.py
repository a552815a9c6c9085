"""Formats, such as small and large: defined once, and offered at every candidate."""

from __future__ import annotations

from collections.abc import Collection

import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from drbp._errors import InputError
from drbp.starting._distances import with_copied_pairs
from drbp.study import COLUMNS, Study, place_ids, with_same_values, without_locations

FORMAT_FIGURES = ("attractiveness", "capacity", "opening_cost", "investment")


def format_names(study: Study) -> pd.Series:
    """By id, the format of each candidate that has one: "Large" for "Durham (Large)"."""
    table = study.locations[study.locations["role"] == "candidate"]
    names = {
        key: key[len(plot) + 2 : -1]
        for key, plot in zip(table["id"], table["plot"], strict=True)
        if plot and key.startswith(f"{plot} (") and key.endswith(")")
    }
    return pd.Series(names, dtype=str)


def formats_of(study: Study) -> pd.DataFrame:
    """The formats on offer, by name. A figure that differs from site to site is blank."""
    grouped = _by_format(study)
    return grouped.first().where(grouped.nunique(dropna=False) == 1)


def _by_format(study: Study) -> DataFrameGroupBy:
    names = format_names(study)
    figures = study.locations.set_index("id").loc[names.index, list(FORMAT_FIGURES)]
    return figures.groupby(names.rename("format"), sort=False)


def with_usual_formats(study: Study, sites: Collection[str]) -> Study:
    """Offers the study's formats, at their median figures, at those candidates with no plot."""
    table, formats = study.locations, _by_format(study).median()
    plain = table["id"][
        table["id"].isin(sites) & (table["role"] == "candidate") & (table["plot"] == "")
    ]
    return with_formats(study, formats, list(plain)) if len(formats) and len(plain) else study


def with_formats(study: Study, formats: pd.DataFrame, sites: list[str] | None = None) -> Study:
    """Offers the `formats`, indexed by name, on each candidate's plot, or at these `sites`.

    They replace the plot's candidates. A blank figure keeps the site's own.
    """
    names = [str(name).strip() for name in formats.index]
    if not names or not all(names) or len(set(names)) < len(names) or "," in "".join(names):
        raise InputError("Give each format a name of its own, without a comma.")
    table = study.locations.set_index("id", drop=False)
    old = table[table["role"] == "candidate"] if sites is None else table.loc[sites]
    old = old.assign(plot=old["plot"].mask(old["plot"] == "", old["id"]))
    if old.empty:
        raise InputError("There is no candidate to offer the formats at. Mark some first.")
    offered = format_names(study)
    of_places = [name for name, column in COLUMNS.items() if column.roles == ("",)]

    rows, originals = [], {}
    for plot, earlier in old.groupby("plot", sort=False):
        for name, figures in zip(names, formats.to_dict("records"), strict=True):
            key = f"{plot} ({name})"
            if key in table.index and key not in old.index:
                raise InputError(f"Another location is called {key!r}. Rename the format.")
            site = earlier.loc[key] if key in earlier.index else earlier.iloc[0]
            label = site["name"].removesuffix(f" ({offered.get(site['id'], '')})")
            stated = {column: value for column, value in figures.items() if pd.notna(value)}
            own = {"id": key, "name": label and f"{label} ({name})"}
            rows.append({**site.drop(of_places).to_dict(), **stated, **own})
            originals[key] = site["id"]

    new = pd.DataFrame(rows)
    ruled_out = old.groupby("plot")["id"].agg(lambda ids: set(ids) <= set(study.force_closed))
    barred = new.loc[new["plot"].map(ruled_out), "id"]
    kept = study.locations[~study.locations["id"].isin(new["id"])]
    study = with_copied_pairs(study, originals).replace(
        locations=pd.concat([new, kept]), force_closed={*study.force_closed, *barred}
    )
    # A candidate that is also a town stays as the town.
    replaced = old.index.difference(new["id"].tolist())
    towns = replaced.intersection([*place_ids(study), *table.index[table["population"].notna()]])
    study = with_same_values(study, list(towns), {"role": "", "plot": ""})
    return without_locations(study, list(replaced.difference(towns)))
