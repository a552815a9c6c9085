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
from drbp.analysis import Risks
from drbp.export._csv import table_csv
from drbp.export._geojson import plan_geojson
from drbp.export._handover import Handover
from drbp.market import Result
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
    risks: Risks | None = None,
) -> bytes:
    """The plan as a file's content.

    Args:
        study: The study as it was solved, with any gamma that the call overrode.
        kind: One of `MEDIA_TYPES`.
        evaluated: Whether the result is from `evaluate`, so that no claim is made of other plans.
        solver, time_limit, draws, seed: The call's options, for the record.
        risks: What `assess_risks` gave for this result, to save working it out again.
    """
    plan = Handover(study, result, evaluated, solver, time_limit, draws, seed, risks)
    match kind:
        case "json":
            return _json({**result.to_dict(), "record": plan.record, "analysis": plan.analysis})
        case "csv":
            return _csv(plan)
        case "geojson":
            return _json(plan_geojson(plan))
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


def as_json(value: Any) -> Any:
    """Tables become lists of rows. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, pd.DataFrame):
        return as_json(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(data: dict[str, Any]) -> bytes:
    return (json.dumps(as_json(data), ensure_ascii=False, allow_nan=False) + "\n").encode()


def _csv(plan: Handover) -> bytes:
    axes = ["x", "y"] if is_planar(plan.study) else ["lat", "lon"]
    table = plan.our_stores.merge(plan.study.locations[["id", *axes]])
    # The figures of the whole plan are columns, so a plan with no stores still needs a row.
    table = table.reindex(range(max(len(table), 1)))
    record = dict(plan.record)
    record |= record.pop("settings") | record.pop("defaults") | vars(plan.units)
    details = plan.our_sites.reindex(table["id"]).reset_index(drop=True)
    whole = pd.DataFrame([plan.totals | _risk_columns(plan.risks) | record] * len(table))
    return table_csv(pd.concat([table, whole, details], axis=1).map(_flat))


def _flat(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _risk_columns(risks: Risks) -> dict[str, Any]:
    costs = {f"plan_cost_of_{step.key}": step.cost for step in risks.steps[1:]}
    if risks.reply is not None:
        costs["plan_cost_of_ignoring_reply"] = risks.reply.ignoring
        costs["plan_cost_of_guarding"] = risks.reply.guarding
    ends = {
        f"{name}_{end}": value for name, cost in costs.items() for end, value in vars(cost).items()
    }
    return {**ends, "plan_not_covered": " ".join(risks.uncovered)}
