"""A study's road network in the dashboard: where it is kept, and what is worked out from it.

A study names its network in the source of its distances, so that a table from anywhere else ends
the link.
"""

from __future__ import annotations

import hashlib
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.geography import roads
from drbp.storage import SavedWork, table_digests
from drbp.study import Study
from drbp.ui._visitors import visitor
from drbp.ui.workers import Channel, shared_pool

Value = TypeVar("Value")

_NETWORK_KEY = re.compile(r".*, network ([0-9a-f]{16})\)")
_PATIENCE_SECONDS = 180.0
_UNUSED_SECONDS = 7 * 24 * 3600
_AREAS = "roads.areas"
_AREAS_KEPT = 16


def source_label(extract_name: str, key: str) -> str:
    return f"{roads.SOURCE} ({extract_name}, network {key})"


def folders() -> tuple[Path, Path]:
    """Where this visitor's networks are kept, and where they go if that cannot be written to."""
    path = SavedWork.of(visitor()).path
    name = hashlib.sha256(bytes(path)).hexdigest()[:16]
    return path.with_name(f"{path.stem}-roads"), Path(_spare_folder().name) / name


@cache
def _spare_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="drbp-roads-", ignore_cleanup_errors=True)


def find_file(places: Iterable[Path], name: str) -> Path | None:
    return next((folder / name for folder in places if (folder / name).is_file()), None)


def keep_file(places: Iterable[Path], name: str, write: Callable[[Path], None]) -> None:
    for folder in places:
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            return write(folder / name)
    raise InputError("There is no room for the roads in the data folder or the temporary one.")


def remove_unused_files() -> None:
    """Those that are a week old, and that no saved study names."""
    work = SavedWork.of(visitor())
    with suppress(OSError, InputError):
        for path in list(folders()[0].iterdir()):
            if path.stat().st_mtime < time.time() - _UNUSED_SECONDS and not work.names(path.stem):
                path.unlink()


def network_file(study: Study) -> Path | None:
    if not roads.uses_roads(study):
        return None
    found = _NETWORK_KEY.fullmatch(study.sources["distances"])
    return find_file(folders(), f"{found[1]}.npz") if found else None


def has_roads(study: Study) -> bool:
    """Whether the study's distances are drive times, and their network is at hand."""
    return network_file(study) is not None


def with_drive_times(before: Study, study: Study) -> tuple[Study, tuple[str, ...]]:
    """The edited study with times for its new and moved points, and what to say about them."""
    if not roads.uses_roads(study) or table_digests(study) == table_digests(before):
        return study, ()
    return with_missing_times(_without_moved(before, study) if roads.uses_roads(before) else study)


def _without_moved(before: Study, study: Study) -> Study:
    old, new = roads.positions(before), roads.positions(study)
    moved = old.index[(old != new.reindex(old.index)).any(axis=1)]
    assert study.distances is not None
    outdated = study.distances[["site", "location"]].isin(moved.tolist()).any(axis=1)
    return study.replace(distances=study.distances[~outdated]) if outdated.any() else study


def with_missing_times(study: Study) -> tuple[Study, tuple[str, ...]]:
    if not roads.missing_pairs(study)[2].any():
        return study, ()
    lacking = "Some drive times are missing: work them out on the Data page."
    if (path := network_file(study)) is None:
        return study, (f"{lacking} The roads that they came from are no longer here.",)
    try:
        found = _compute(
            "Working out drive times",
            lambda channel: roads.missing_times(
                study, roads.Network.load(path), channel.stopping.is_set
            ),
        )
    except InputError as error:
        return study, (lacking, *error.problems)
    assert found is not None and study.distances is not None
    table = pd.concat([study.distances.dropna(), found.table], ignore_index=True)
    return study.replace(distances=table), found.warnings


def drive_time_areas(
    study: Study, site_ids: Iterable[str], minutes: Sequence[float] = (5, 10, 15)
) -> list[list[roads.Ring]] | None:
    """For each time, the rings of (lat, lon) within which one of these sites is reached in it.

    Fill them by the even-odd rule. It is None if the study has no roads, or they cannot be used.
    """
    if (path := network_file(study)) is None:
        return None
    stores = roads.positions(study).reindex(sorted(site_ids)).dropna().to_numpy()
    kept, key = st.session_state.setdefault(_AREAS, {}), (path, stores.tobytes(), *minutes)
    if key not in kept:
        try:
            kept[key] = _compute(
                "Drawing drive-time areas",
                lambda _: roads.areas_around(roads.Network.load(path), stores, minutes),
            )
        except InputError as error:
            st.toast(f"Drive-time areas cannot be drawn. {error}")
            return None
        if len(kept) > _AREAS_KEPT:
            del kept[next(iter(kept))]
    return kept[key]


def _compute(doing: str, function: Callable[[Channel], Value]) -> Value:
    """In a worker, like all work that can take seconds, but with the page waiting for it."""
    secret = visitor()
    with st.spinner(doing):
        return shared_pool().compute(secret or doing, function, _PATIENCE_SECONDS, bool(secret))
