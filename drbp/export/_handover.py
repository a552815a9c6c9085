"""What every export says about a plan: its figures, its analyses and how to get it again."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from typing import Any

import pandas as pd

from drbp.analysis import (
    RIVAL_ROLES,
    BusinessCase,
    NetworkChange,
    Outlook,
    Risks,
    SiteCase,
    assess_risks,
    before_after,
    best_sites_left_out,
    business_case,
    found_no_plan,
    outlook,
)
from drbp.display import Units
from drbp.export._figures import Figure, key_figures
from drbp.export._headings import ROLE_NAMES
from drbp.export._record import plain, recorded_settings
from drbp.export._stories import decision
from drbp.geography.roads import CREDIT, uses_roads
from drbp.market import Result, is_guarantee
from drbp.starting import doubts
from drbp.study import Study, display_names, fingerprint

RECORD_FORMAT = 1
_RISKS_SECONDS = 30.0
_SITES_LEFT_OUT = 8
_MOVE_COLUMNS = ["order", "action", "investment", "cash", "adds", "payback", "npv"]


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
    known_risks: Risks | None = None

    @cached_property
    def outlook(self) -> Outlook:
        return outlook(self.study, self.result.open)

    @cached_property
    def change(self) -> NetworkChange:
        return before_after(self.study, self.result.open)

    @cached_property
    def case(self) -> BusinessCase:
        return business_case(self.study, self.result.open)

    @cached_property
    def left_out(self) -> list[SiteCase]:
        return best_sites_left_out(self.study, self.result.open, _SITES_LEFT_OUT)

    @cached_property
    def risks(self) -> Risks:
        if self.known_risks is not None:
            return self.known_risks
        limit = _RISKS_SECONDS if self.time_limit is None else min(self.time_limit, _RISKS_SECONDS)
        return assess_risks(self.study, self.result, time_limit=limit, solver=self.solver)

    @cached_property
    def units(self) -> Units:
        return Units.of(self.study)

    def headline(self, most: int) -> str:
        """The decision, with at most this many names in a list."""
        result = self.result
        if not self.evaluated and found_no_plan(self.study, result.status, result.open):
            cause = "Time ran out" if result.status == "time_limit" else "Stopped"
            return f"{cause} before any plan was found"
        return decision(self.study, result.open, most)

    @property
    def figures(self) -> list[Figure]:
        return key_figures(
            self.result,
            self.outlook,
            evaluated=self.evaluated,
            study=self.study,
            change=self.change,
        )

    @property
    def totals(self) -> dict[str, Any]:
        """The whole plan's figures, under the names that scripts read."""
        result, case = self.result, self.case
        return {
            "plan_profit": result.profit,
            "plan_profit_is_guaranteed": is_guarantee(result.method),
            "plan_ceiling": result.ceiling,
            "plan_status": result.status,
            "plan_profit_at_average_demand": self.outlook.profit,
            "plan_market_share": self.outlook.share,
            "plan_closed": list(result.closed),
            "plan_rival_reply": list(result.rival_reply),
            "plan_worst_decay": result.worst_case.decay if result.worst_case else None,
            "plan_gain_over_today": self.change.gain,
            "plan_investment": case.investment,
            "plan_payback": case.payback,
            "plan_npv": case.npv,
        }

    @property
    def analysis(self) -> dict[str, Any]:
        """Every analysis of the plan, for JSON."""
        return {
            "units": vars(self.units),
            "risks": self.risks.to_dict(),
            "before_after": {"gain": self.change.gain, **vars(self.change)},
            "business_case": vars(self.case),
            "sites_left_out": [vars(case) for case in self.left_out],
        }

    @cached_property
    def our_sites(self) -> pd.DataFrame:
        """By id, for each store that is open or closes: whence its sales, and what it adds."""
        new, old = self.change.new_stores, self.change.old_stores
        brands: dict[str, dict[str, float]] = {}
        for site, brand, amount in self.change.from_brands.itertuples(index=False):
            brands.setdefault(site, {})[brand] = amount
        parts = [
            new.set_index("id")[["from_rivals", "from_own", "new_demand"]],
            pd.Series(brands, name="from_brands", dtype=object),
            old.set_index("id")[["fate", "before", "to_new_stores"]],
            self.case.moves.set_index("id")[_MOVE_COLUMNS].astype({"order": object}),
        ]
        return pd.concat(parts, axis=1).rename(columns={"before": "sales_today"})

    @property
    def our_stores(self) -> pd.DataFrame:
        stores = self.outlook.stores
        return stores[~stores["role"].isin(RIVAL_ROLES)]

    @cached_property
    def warnings(self) -> list[str]:
        """First any reason not to believe the answer."""
        found = doubts(self.study, self.result.open, self.outlook)
        messages = [advice.message for advice in found]
        return list(dict.fromkeys([*messages, *self.result.warnings, *self.study.warnings]))

    @cached_property
    def allocation(self) -> pd.DataFrame:
        table, names = self.outlook.allocation, display_names(self.study)
        roles = self.outlook.stores.set_index("id")["role"].map(ROLE_NAMES)
        return table.assign(
            place=table["location"].map(names),
            store=table["site"].map(names).fillna(""),
            role=table["site"].map(roles).fillna("Unserved"),
        )[["location", "place", "site", "store", "role", "amount", "distance", "share"]]

    @property
    def credit(self) -> str:
        """For the data behind the distances, where its terms ask for that."""
        return CREDIT if uses_roads(self.study) else ""

    @cached_property
    def record(self) -> dict[str, Any]:
        """Applying `settings` and `defaults` to the study's files gives this fingerprint."""
        settings, defaults = recorded_settings(self.study)
        return {
            "format": RECORD_FORMAT,
            "drbp": _version(),
            "study": self.study.name,
            "files": dict(self.study.sources),
            "fingerprint": fingerprint(self.study),
            "settings": settings,
            "defaults": defaults,
            "command": "evaluate" if self.evaluated else "solve",
            "method": self.result.method,
            "solver": self.solver,
            "time_limit": plain(self.time_limit),
            "draws": int(self.draws),
            "seed": int(self.seed),
            **({"credit": self.credit} if self.credit else {}),
        }

    @property
    def recipe(self) -> str:
        """Python that repeats the calculation, given the study's folder or workbook."""
        record = self.record
        values = record["settings"] | record["defaults"]
        settings = ", ".join(f"{name}={value!r}" for name, value in values.items())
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
    def provenance(self) -> list[tuple[str, Any]]:
        record = self.record
        return [
            ("Study", record["study"]),
            ("Files", ", ".join(dict.fromkeys(record["files"].values())) or "none recorded"),
            *([("Credit", self.credit)] if self.credit else []),
            ("Fingerprint of data and settings", record["fingerprint"]),
            ("Method", record["method"]),
            ("Status", self.result.status),
            ("Made with", f"drbp {record['drbp']}, export format {RECORD_FORMAT}"),
        ]


def _version() -> str:
    try:
        return metadata.version("drbp")
    except metadata.PackageNotFoundError:
        return "(not installed)"
