"""What every export says about a plan: its figures, its assumptions and how to get it again."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drbp.analysis import Outlook, outlook
from drbp.display import (
    counted,
    format_number,
    format_percent,
    profit_label,
    profit_meaning,
    proof,
    store_list,
)
from drbp.market import Result, WorstCase, is_guarantee
from drbp.storage import study_settings
from drbp.study import Study, display_names, fingerprint, place_ids, site_ids

RECORD_FORMAT = 1
HEADINGS = {
    "id": "Id",
    "name": "Name",
    "role": "Role",
    "sales": "Sales",
    "capacity": "Capacity",
    "utilisation": "Utilisation",
    "margin": "Margin earned",
    "opening_cost": "Opening cost",
    "profit": "Profit",
    "location": "Place id",
    "place": "Place",
    "site": "Store id",
    "store": "Store",
    "amount": "Amount",
    "distance": "Distance",
    "mean": "Estimated average",
    "worst": "Worst-case average",
    "change": "Change",
    "low": "Lower bound",
    "high": "Upper bound",
}
ROLE_NAMES = {"candidate": "New", "required": "Already yours", "competitor": "Rival"}
SHARES = ("utilisation", "change")

# Each setting's label, and what leaving it unset means.
SETTINGS = {
    "gamma1": ("How far off the average may be (γ₁)", ""),
    "gamma2": ("How far demand may swing (γ₂)", ""),
    "support_low": ("Lowest demand, as a multiple of the average", "the data's bounds"),
    "support_high": ("Highest demand, as a multiple of the average", "the data's bounds"),
    "max_stores": ("Most stores to open", "no limit"),
    "budget": ("Budget for opening costs", "no limit"),
    "max_distance": ("Farthest that customers travel", "no limit"),
    "force_open": ("Forced open", "none"),
    "force_closed": ("Forced closed", "none"),
    "ties": ("How customers break ties, for you", ""),
    "covariance": ("Covariance estimate", ""),
}


class Figure(NamedTuple):
    label: str
    value: float | str
    meaning: str
    is_share: bool = False

    @property
    def text(self) -> str:
        if isinstance(self.value, str):
            return self.value
        return format_percent(self.value) if self.is_share else format_number(self.value)


def decision(study: Study, open_sites: tuple[str, ...], most: int | None = None) -> str:
    """The plan in one line. Required sites are open in every plan, so they are only counted."""
    required = set(site_ids(study, "required"))
    new = [site for site in open_sites if site not in required]
    kept = len(open_sites) - len(new)
    beside = f", beside the {kept:,} you must have" if kept else ""
    if not new:
        return f"Open no new stores{beside}" if kept else "Open nothing"
    return (
        f"Open {counted(len(new), 'store')}{beside}: {store_list(new, display_names(study), most)}"
    )


def key_figures(result: Result, view: Outlook, *, evaluated: bool = False) -> list[Figure]:
    return [
        Figure(profit_label(result.method), result.profit, profit_meaning(result.method)),
        Figure(
            "Profit at average demand",
            view.profit,
            "Profit in a period when every place has exactly its estimated average demand.",
        ),
        Figure(
            "Market share",
            view.share,
            "Your sales as a share of all demand, at average demand. It is not a guarantee.",
            is_share=True,
        ),
        Figure("How close to the best", *proof(result, evaluated=evaluated)),
    ]


def worst_case_places(worst: WorstCase, places: pd.DataFrame) -> pd.DataFrame:
    """Each place's average demand under the worst case, the largest fall first."""
    average = np.array(worst.probabilities) @ np.array(worst.demands)
    table = places.assign(worst=places["id"].map(pd.Series(average, index=list(worst.locations))))
    # A solver's last digits are not a change in demand.
    table["change"] = (table["worst"] / table["mean"].where(table["mean"] > 0) - 1).round(6) + 0.0
    order = np.argsort((table["change"] * table["mean"]).to_numpy(), kind="stable")
    return table.iloc[order][["id", "name", "mean", "worst", "change", "low", "high"]]


def worst_case_story(worst: WorstCase, view: Outlook) -> str:
    totals = np.array(worst.demands).sum(axis=1)
    average = float(np.array(worst.probabilities) @ totals)
    shape = (
        "is the same in every period"
        if len(totals) == 1
        else f"moves among {len(totals):,} scenarios"
    )
    return (
        f"Of the demand that the assumptions allow, this is the worst found for the plan. It "
        f"{shape}, totals {format_number(average)} on average against an estimate of "
        f"{format_number(view.demand)}, and leaves an average profit of "
        f"{format_number(worst.profit)}."
    )


@dataclass(frozen=True, eq=False)
class Handover:
    """A result with the study that it was computed for, and the options of that call."""

    study: Study
    result: Result
    evaluated: bool = False
    solver: str | None = None
    time_limit: float | None = None
    draws: int = 0
    seed: int = 0

    @cached_property
    def outlook(self) -> Outlook:
        return outlook(self.study, self.result.open)

    @property
    def figures(self) -> list[Figure]:
        return key_figures(self.result, self.outlook, evaluated=self.evaluated)

    @property
    def totals(self) -> dict[str, Any]:
        """The whole plan's figures, under the names that scripts read."""
        result = self.result
        return {
            "plan_profit": result.profit,
            "plan_profit_is_guaranteed": is_guarantee(result.method),
            "plan_ceiling": result.ceiling,
            "plan_status": result.status,
            "plan_profit_at_average_demand": self.outlook.profit,
            "plan_market_share": self.outlook.share,
        }

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.result.warnings, *self.study.warnings]))

    @cached_property
    def allocation(self) -> pd.DataFrame:
        table, names = self.outlook.allocation, display_names(self.study)
        roles = self.outlook.stores.set_index("id")["role"].map(ROLE_NAMES)
        return table.assign(
            place=table["location"].map(names),
            store=table["site"].map(names).fillna(""),
            role=table["site"].map(roles).fillna("Unserved"),
        )[["location", "place", "site", "store", "role", "amount", "distance"]]

    @cached_property
    def record(self) -> dict[str, Any]:
        """Applying `settings` to the study's files gives a study with this fingerprint."""
        settings = study_settings(self.study)
        return {
            "format": RECORD_FORMAT,
            "drbp": _version(),
            "study": self.study.name,
            "files": dict(self.study.sources),
            "fingerprint": fingerprint(self.study),
            "settings": {name: _plain(settings[name]) for name in SETTINGS},
            "command": "evaluate" if self.evaluated else "solve",
            "method": self.result.method,
            "solver": self.solver,
            "time_limit": _plain(self.time_limit),
            "draws": int(self.draws),
            "seed": int(self.seed),
        }

    @property
    def recipe(self) -> str:
        """Python that repeats the calculation, given the study's folder or workbook."""
        record = self.record
        settings = ", ".join(f"{name}={value!r}" for name, value in record["settings"].items())
        arguments = ["study", *([repr(list(self.result.open))] if self.evaluated else [])]
        arguments += [
            f"{name}={record[name]!r}"
            for name in ("method", "solver", "time_limit", "draws", "seed")
            if record[name]
        ]
        return (
            f"study = drbp.load_study(STUDY).replace({settings})\n"
            f"result = drbp.{record['command']}({', '.join(arguments)})"
        )

    @property
    def assumptions(self) -> list[tuple[str, Any]]:
        study, names = self.study, display_names(self.study)
        rows: list[tuple[str, Any]] = []
        for name, value in self.record["settings"].items():
            label, unset = SETTINGS[name]
            if isinstance(value, list):
                value = store_list(value, names) if value else None
            rows.append((label, unset if value is None else value))
        demand = (
            "given as moments"
            if study.demand is None
            else f"estimated from {counted(len(study.demand), 'period')}"
        )
        distances = "straight lines" if study.distances is None else "the study's table"
        return [
            *rows,
            ("Demand", f"{counted(len(place_ids(study)), 'place')}, {demand}"),
            ("Candidate sites", len(site_ids(study, "candidate"))),
            ("Rival stores", len(site_ids(study, "competitor"))),
            ("Distances", distances),
            *([("Notes on the data", study.notes)] if study.notes else []),
        ]

    @property
    def provenance(self) -> list[tuple[str, Any]]:
        record = self.record
        return [
            ("Study", record["study"]),
            ("Files", ", ".join(dict.fromkeys(record["files"].values())) or "none recorded"),
            ("Fingerprint of data and settings", record["fingerprint"]),
            ("Method", record["method"]),
            ("Status", self.result.status),
            ("Made with", f"drbp {record['drbp']}, export format {RECORD_FORMAT}"),
        ]


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    value = value.item() if isinstance(value, np.generic) else value
    return None if value == math.inf else value


def _version() -> str:
    try:
        return metadata.version("drbp")
    except metadata.PackageNotFoundError:
        return "(not installed)"
