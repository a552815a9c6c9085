"""Plans out: a workbook, CSV, GeoJSON, JSON or an HTML report."""

from __future__ import annotations

import json
import math
import os
import secrets
from pathlib import Path
from typing import Any

import pandas as pd

from drbp._errors import InputError
from drbp.export._csv import table_csv
from drbp.export._handover import Handover
from drbp.market import Result, is_guarantee
from drbp.study import Study, is_planar

MEDIA_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "json": "application/json",
    "html": "text/html",
}


def export_plan(
    study: Study,
    result: Result,
    kind: str,
    *,
    evaluated: bool = False,
    solver: str | None = None,
    time_limit: float | None = None,
    draws: int = 0,
    seed: int = 0,
) -> bytes:
    """The plan as a file's content.

    Args:
        study: The study as it was solved, with any gamma that the call overrode.
        kind: One of `MEDIA_TYPES`.
        evaluated: Whether the result is from `evaluate`, so that no claim is made of other plans.
        solver, time_limit, draws, seed: The call's options, for the record.
    """
    plan = Handover(study, result, evaluated, solver, time_limit, draws, seed)
    match kind:
        case "json":
            return _json({**result.to_dict(), "record": plan.record})
        case "csv":
            return _csv(plan)
        case "geojson":
            return _json(_geojson(plan))
        case "xlsx":
            from drbp.export._plan_workbook import plan_workbook

            return plan_workbook(plan)
        case "html":
            from drbp.export._report import plan_report

            return plan_report(plan).encode()
    raise InputError(f"A plan cannot be exported as {kind!r}. Use {', '.join(MEDIA_TYPES)}.")


def check_destination(path: str | os.PathLike[str]) -> str:
    """The kind that a path's suffix names. Call it before a long solve, to fail early."""
    path = Path(path)
    if (kind := path.suffix.lower().removeprefix(".")) not in MEDIA_TYPES:
        suffixes = ", ".join(f".{name}" for name in MEDIA_TYPES)
        raise InputError(f"{path}: the name does not say what to write. End it in {suffixes}.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Create it, or choose another.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    return kind


def write_plan(study: Study, result: Result, path: str | os.PathLike[str], **options: Any) -> None:
    """Writes all of the file or none of it. The options are those of `export_plan`."""
    path = Path(path)
    content = export_plan(study, result, check_destination(path), **options)
    draft = path.with_name(f".drbp-{secrets.token_hex(8)}.tmp")
    try:
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Close it if another program has it "
            "open, or choose another place."
        ) from None


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(data: dict[str, Any]) -> bytes:
    return (json.dumps(_finite(data), ensure_ascii=False, allow_nan=False) + "\n").encode()


def _totals(plan: Handover) -> dict[str, Any]:
    result = plan.result
    return {
        "plan_profit": result.profit,
        "plan_profit_is_guaranteed": is_guarantee(result.method),
        "plan_ceiling": result.ceiling,
        "plan_status": result.status,
        "plan_profit_at_average_demand": plan.outlook.profit,
        "plan_market_share": plan.outlook.share,
    }


def _csv(plan: Handover) -> bytes:
    stores = plan.outlook.stores
    axes = ["x", "y"] if is_planar(plan.study) else ["lat", "lon"]
    table = stores[stores["role"] != "competitor"].merge(plan.study.locations[["id", *axes]])
    # The figures of the whole plan are columns, so a plan with no stores still needs a row.
    table = table.reindex(range(max(len(table), 1)))
    record = dict(plan.record)
    record |= record.pop("settings")
    for name, value in (_totals(plan) | record).items():
        table[name] = (
            json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
        )
    # The byte-order mark tells Excel that the text is UTF-8.
    return table_csv(table)


def _geojson(plan: Handover) -> dict[str, Any]:
    table = plan.study.locations.set_index("id")
    # GeoJSON is longitude and latitude by definition, so planar points have no geometry.
    points = {
        key: [lon if abs(lon) <= 180 else (lon + 180) % 360 - 180, lat]
        for key, lat, lon in table[["lat", "lon"]].dropna().itertuples()
    }

    def feature(kind: str, properties: dict[str, Any], *keys: str) -> dict[str, Any]:
        geometry: dict[str, Any] | None = None
        if all(key in points for key in keys):
            geometry = (
                {"type": "Point", "coordinates": points[keys[0]]}
                if len(keys) == 1
                else {"type": "LineString", "coordinates": [points[key] for key in keys]}
            )
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}

    plane = ["x", "y"] if is_planar(plan.study) else []
    sites = table.loc[table["role"] != "", ["name", "role", "capacity", "opening_cost", *plane]]
    figures = plan.outlook.stores.set_index("id")[["sales", "utilisation", "margin", "profit"]]
    sites = sites.assign(open=sites.index.isin(figures.index)).join(figures).reset_index()
    places: pd.DataFrame = plan.outlook.places.join(table[plane], on="id")
    flows = plan.outlook.allocation.to_dict("records")
    return {
        "type": "FeatureCollection",
        "plan": {"open": list(plan.result.open), **_totals(plan)},
        "record": plan.record,
        "features": [
            *(feature("site", row, row["id"]) for row in sites.to_dict("records")),
            *(feature("demand", row, row["id"]) for row in places.to_dict("records")),
            *(feature("flow", row, row["location"], row["site"]) for row in flows),
        ],
    }
