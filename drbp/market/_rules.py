"""Which plans are allowed: the one statement of it, which every method uses.

A plan is a 0/1 vector x over the market's sites. It is allowed when must_open <= x <= may_open and
`matrix @ x <= limit`. The rows are the study's limits, then one for each set of sites that exclude
each other, by their plot or by the least spacing.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from drbp._arrays import Flags, Floats, Indices
from drbp._errors import InputError
from drbp.solvers import LinearProgram, solve_linear
from drbp.study import Study, too_close

Plan = tuple[int, ...]
"""The entrant's open sites, required and kept ones included, as sorted positions in the market."""

_ROUNDING = 1e-12
_BUDGETS = (
    ("budget", "opening_cost", "This plan costs {used:,.2f}; the budget is {most:,.2f}."),
    (
        "investment_budget",
        "investment",
        "This plan invests {used:,.2f}; the investment budget is {most:,.2f}.",
    ),
)


@dataclass(frozen=True, eq=False)
class Limit:
    """`constant + weights @ x <= most`. `breach` words an excess, from `used` and `most`."""

    name: str
    weights: Floats
    most: float
    breach: str
    constant: float = 0.0


@dataclass(frozen=True, eq=False)
class PlanRules:
    """Flags are per site.

    Attributes:
        must_open, may_open: After the study's forced choices. Both hold the required sites, and
            neither holds one of the rival's.
        counted: The candidates, of which at most `max_stores` open.
        existing: Open today, and the plan may close them.
        others: The budgets and the limit on closures, where the study has them.
        exclusive: One row for each set of sites of which at most one opens.
    """

    must_open: Flags
    may_open: Flags
    counted: Flags
    existing: Flags
    max_stores: int
    others: tuple[Limit, ...]
    exclusive: sparse.csr_array

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        breach = "This plan opens {used:.0f} candidates; the study allows {most:.0f}."
        return (
            Limit("max_stores", self.counted.astype(float), self.max_stores, breach),
            *self.others,
        )

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """Shape (rows, sites). The first row counts the stores; no entry exceeds 1 in size."""
        rows = np.array([limit.weights for limit in self.limits]) / self._row_sizes[:, None]
        return sparse.vstack([sparse.csr_array(rows), self.exclusive], format="csr")

    @cached_property
    def limit(self) -> Floats:
        room = [each.most + _ROUNDING * abs(each.most) - each.constant for each in self.limits]
        return np.append(room / self._row_sizes, np.ones(self.exclusive.shape[0]))

    @cached_property
    def _row_sizes(self) -> Floats:
        return np.array([np.abs(limit.weights).max() or 1.0 for limit in self.limits])

    @property
    def is_count_only(self) -> bool:
        """Whether the number of stores is the only row."""
        return len(self.limit) == 1

    def with_max_stores(self, count: int) -> PlanRules:
        return dataclasses.replace(self, max_stores=count)

    def confined_to(self, plan: Plan) -> PlanRules:
        """The rules under which exactly this plan is allowed, whatever the study says."""
        opened = self.marks(plan)
        nothing = sparse.csr_array((0, len(opened)))
        return PlanRules(opened, opened, self.counted, self.existing, len(plan), (), nothing)

    def marks(self, plan: Plan) -> Flags:
        opened = np.zeros(len(self.may_open), dtype=bool)
        opened[list(plan)] = True
        return opened

    def allows(self, plan: Plan) -> bool:
        opened = self.marks(plan)
        return self._keeps_choices(opened) and bool((self.matrix @ opened <= self.limit).all())

    def fit(self, plans: Indices) -> Flags:
        """Which plans keep within the rows; `plans` has one per row, padded with -1."""
        plan, slot = np.nonzero(plans >= 0)
        shape = (len(plans), len(self.may_open))
        opened = sparse.csr_array((np.ones(len(plan)), (plan, plans[plan, slot])), shape=shape)
        count, fits = len(self.limits), np.ones(len(plans), dtype=bool)
        crowded = (opened @ self.exclusive.T).tocoo()
        fits[crowded.row[crowded.data > 1]] = False
        used = opened @ self.matrix[:count].toarray().T
        return fits & (used <= self.limit[:count]).all(axis=1)

    def can_add(self, opened: Flags) -> Flags:
        """The closed sites that could each be added to these without breaking a row."""
        entries = self._entries
        blocked = entries.data > (self.limit - self.matrix @ opened)[entries.row]
        addable = self.may_open & ~opened
        addable[entries.col[blocked & (entries.data > 0)]] = False
        return addable

    def narrowed(self, opened: Flags, allowed: Flags) -> tuple[Flags, Flags] | None:
        """What else follows from opened <= x <= allowed, row by row; None if no plan can fit."""
        row, site, weight = self._entries.row, self._entries.col, self._entries.data
        while True:
            least = weight * np.where(weight > 0, opened[site], allowed[site])
            slack = self.limit - np.bincount(row, least, len(self.limit))
            if (slack < 0).any():
                return None
            decided = (allowed & ~opened)[site] & (np.abs(weight) > slack[row])
            if not decided.any():
                return opened, allowed
            opened, allowed = opened.copy(), allowed.copy()
            opened[site[decided & (weight < 0)]] = True
            allowed[site[decided & (weight > 0)]] = False
            if (opened & ~allowed).any():
                return None

    @cached_property
    def _entries(self) -> sparse.coo_array:
        return self.matrix.tocoo()

    @cached_property
    def first_plan(self) -> Plan:
        """An allowed plan that changes today's network least. Raises `InputError` if none is."""
        today = tuple(np.flatnonzero(self.must_open | (self.existing & self.may_open)).tolist())
        if self.allows(today):
            return today
        change = np.where(self.existing, -1.0, 1.0)
        bounds = (1.0 * self.must_open, 1.0 * self.may_open)
        program = LinearProgram(change, self.matrix, -np.inf, self.limit, *bounds, integer=True)
        found = solve_linear(program).x
        if found is None or not self.allows(plan := tuple(np.flatnonzero(found > 0.5).tolist())):
            raise InputError(
                "No plan keeps to all of the study's limits. With today's stores and those that "
                f"must open: {' '.join(self.breaches(today))} Allow more closures, or loosen that "
                "limit."
            )
        return plan

    def breaches(self, plan: Plan) -> list[str]:
        """How a plan picked by hand goes beyond what the study allows, in sentences."""
        opened = self.marks(plan)
        broken = self.matrix @ opened > self.limit
        found = [
            limit.breach.format(used=limit.constant + limit.weights @ opened, most=limit.most)
            for limit, is_broken in zip(self.limits, broken, strict=False)
            if is_broken
        ]
        if broken[len(self.limits) :].any():
            found.append("This plan has two stores on one plot, or closer than min_spacing.")
        if not self._keeps_choices(opened):
            found.append("This plan does not keep to the sites that are forced open or closed.")
        return found

    def _keeps_choices(self, opened: Flags) -> bool:
        return bool(((self.must_open <= opened) & (opened <= self.may_open)).all())


def plan_rules(study: Study, table: pd.DataFrame, ours: Flags, plot: Indices) -> PlanRules:
    """`table` has the locations of the market's sites, in order, and `plot` numbers their plots."""
    role = table["role"].to_numpy()
    counted, existing = role == "candidate", role == "existing"
    must_open = (role == "required") | table.index.isin(study.force_open)
    taken = np.isin(plot, plot[role == "competitor"])
    may_open = ours & ~table.index.isin(study.force_closed) & ~(taken & counted)
    choices = int((may_open & counted).sum())

    others = []
    for name, column, breach in _BUDGETS:
        if (most := getattr(study, name)) is not None:
            others.append(Limit(name, table[column].fillna(0.0).to_numpy() * ours, most, breach))
    if study.max_closures is not None and study.max_closures < existing.sum():
        breach = "This plan closes {used:.0f} stores; the study allows {most:.0f}."
        others.append(
            Limit(
                "max_closures", -1.0 * existing, study.max_closures, breach, float(existing.sum())
            )
        )

    crowded = np.flatnonzero(np.bincount(plot[ours]) > 1)
    sets = [np.flatnonzero(ours & (plot == number)) for number in crowded]
    sets += [pair for pair in too_close(study, table) if plot[pair[0]] != plot[pair[1]]]
    starts = np.cumsum([0, *map(len, sets)])
    members = np.concatenate([np.zeros(0, dtype=np.intp), *sets])
    return PlanRules(
        must_open=must_open,
        may_open=may_open,
        counted=counted,
        existing=existing,
        max_stores=choices if study.max_stores is None else min(int(study.max_stores), choices),
        others=tuple(others),
        exclusive=sparse.csr_array(
            (np.ones(len(members)), members, starts), shape=(len(sets), len(table))
        ),
    )
