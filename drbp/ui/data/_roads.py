"""The Data page's section on drive times from an OpenStreetMap extract."""

from __future__ import annotations

import hashlib
import io
import os
import secrets
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.geography import roads
from drbp.study import Study, display_names
from drbp.ui import _roads
from drbp.ui._jobs import Job, find_job, latest_run, show_job, start_job
from drbp.ui._state import current_study, is_shared_server
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui.data._editing import edit

_KIND = "roads"
_PROBLEMS = "roads.problems"
# The share of the progress bar at which each step begins and ends.
_STEPS = {"Reading the roads": (0.0, 0.6), "Joining the roads": (0.6, 0.7)}
_LAST_STEP = (0.7, 1.0)


@dataclass(frozen=True)
class _Extract:
    """A file on this machine, or the content of an upload."""

    name: str
    content: Path | bytes

    def open(self) -> BinaryIO:
        if isinstance(self.content, Path):
            return self.content.open("rb")
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


def show_roads(study: Study) -> None:
    """Draws the section, folded away until it is wanted."""
    job = find_job(_KIND)
    is_busy = job is not None and job.running
    # Someone who comes back to this page finds the progress, or the outcome, in view.
    starts_open = job is not None and (is_busy or bool(job.problems) or not roads.uses_roads(study))
    with st.expander("Drive times by road", starts_open, icon=":material/directions_car:"):
        if roads.uses_roads(study):
            _in_use(study)
        else:
            st.caption(
                "Replace straight lines with minutes by car, worked out offline from an "
                "OpenStreetMap extract of your region, such as those at download.geofabrik.de."
            )
        try:
            sites, places = roads.points_to_route(study)
        except InputError as error:
            st.info(escape_markdown(error))
            return

        # The times depend on where the points are, and on nothing else in the study.
        positions = roads.positions(study).loc[sorted({*sites, *places})].reset_index()
        positions["name"] = positions["id"].map(display_names(study))
        points = Study(
            locations=positions.assign(
                role=positions["id"].isin(sites).map({True: "candidate", False: ""}),
                demand_mean=positions["id"].isin(places).map({True: 1.0, False: None}),
            )
        )
        extract = _choose_extract()
        if st.button("Work out drive times", disabled=extract is None or is_busy) and extract:
            _roads.remove_unused_files()
            work = partial(_work, points, extract, _roads.folders())
            start_job(_KIND, work, study=points).wait(1.0)
        if show_job(_KIND, study=points):
            return
        if (run := latest_run(_KIND, study=points)) and not run.stale:
            _outcome(study, run.value)


def _in_use(study: Study) -> None:
    st.markdown(f"Distances are **minutes by car**. {roads.CREDIT}.")
    has_roads = _roads.has_roads(study)
    st.caption(
        "A store or place that you add or move gets its times by itself."
        if has_roads
        else "To give new stores their times, and to draw drive-time areas, give the extract again."
    )
    if has_roads and (count := int(roads.missing_pairs(study)[2].sum())):
        st.button(f"Work out {counted(count, 'missing time')}", on_click=_fill_in, type="primary")
    if problems := st.session_state.pop(_PROBLEMS, None):
        show_problems(problems)


def _fill_in() -> None:
    study, st.session_state[_PROBLEMS] = _roads.with_missing_times(current_study())
    edit(study)


def _choose_extract() -> _Extract | None:
    upload = st.file_uploader("OpenStreetMap extract (.osm.pbf)", type="pbf", key="roads-upload")
    if not is_shared_server():
        path = st.text_input(
            "Or, for a large file, its path on this computer",
            placeholder="~/Downloads/texas-latest.osm.pbf",
            key="roads-path",
        )
        if path := path.strip().strip("\"'"):
            return _Extract(Path(path).name, Path(os.path.expanduser(path)))
    return None if upload is None else _Extract(upload.name, upload.getvalue())


def _work(
    points: Study, extract: _Extract, folders: tuple[Path, ...], job: Job
) -> dict[str, Any] | None:
    """Keeps the network and the table in files, since they are too large for a saved run."""

    def on_progress(share: float, step: str) -> None:
        start, end = _STEPS.get(step, _LAST_STEP)
        job.publish(start + share * (end - start), step)

    watch: dict[str, Any] = {"on_progress": on_progress, "stop": job.stop}
    job.publish(0.0, "Reading the roads")
    try:
        with extract.open() as file:
            network = roads.read_roads(file, **watch)
    except OSError as error:
        raise InputError(
            f"{extract.name} cannot be read: {error.strerror}. Check its path."
        ) from None
    if network is None or (times := roads.distances(points, network, **watch)) is None:
        return None

    digest = hashlib.sha256()
    for values in vars(network).values():
        digest.update(values.data)
    key, table = digest.hexdigest()[:16], f"times-{secrets.token_hex(8)}.parquet"
    _roads.keep_file(folders, f"{key}.npz", network.save)
    _roads.keep_file(folders, table, times.table.to_parquet)
    source = _roads.source_label(extract.name, key)
    return {"source": source, "table": table, "summary": times.summary(), **times.to_dict()}


def _outcome(study: Study, found: dict[str, Any]) -> None:
    is_used = roads.uses_roads(study) and study.sources["distances"] == found["source"]
    path = _roads.find_file(_roads.folders(), found["table"])
    if not is_used and path is not None:
        st.markdown(f"Found {escape_markdown(found['summary'])}")
    elif not is_used:
        return
    for warning in found["warnings"]:
        st.warning(escape_markdown(warning), icon=":material/warning:")
    if not is_used:
        st.button(
            "Use these drive times", type="primary", on_click=_use, args=(path, found["source"])
        )


def _use(path: Path, source: str) -> None:
    study = current_study()
    try:
        table = pd.read_parquet(path)
    except (OSError, ValueError):
        st.toast("Those drive times are no longer there. Work them out again.")
        return
    sources = {**study.sources, "distances": source}
    edit(study.replace(distances=table, distance_unit="minutes", sources=sources))
