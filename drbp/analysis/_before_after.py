"""A plan against today's network: where the new stores' sales come from, and who loses them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drbp.analysis._average import AverageDemand, Shift
from drbp.market import Plan
from drbp.study import Study

_NEW_COLUMNS = ["id", "name", "sales", "from_rivals", "from_own", "new_demand"]
_OLD_COLUMNS = ["id", "name", "fate", "before", "after", "change", "to_new_stores"]


@dataclass(frozen=True, eq=False)
class NetworkChange:
    """Per period, at average demand and before any reply.

    Today's network is the existing and the required stores.

    Attributes:
        new_stores: Each one's `sales`, split into `from_rivals`, `from_own` and `new_demand`,
            which no store served before.
        from_brands: `from_rivals` again, as the `amount` for each new store's `id` and each
            `brand`. Rivals with no brand have a blank one.
        old_stores: Each one's `fate` (kept, closed or replaced), its sales `before` and `after`,
            their `change` as a fraction, and what it loses `to_new_stores`.
    """

    profit_before: float
    profit_after: float
    share_before: float
    share_after: float
    new_stores: pd.DataFrame
    from_brands: pd.DataFrame
    old_stores: pd.DataFrame

    @property
    def has_network(self) -> bool:
        return not self.old_stores.empty

    @property
    def gain(self) -> float:
        return self.profit_after - self.profit_before


def before_after(study: Study, open_sites: Iterable[str]) -> NetworkChange:
    """A plan against today's network: who gains which sales, and who loses them."""
    average = AverageDemand(study)
    market = average.market
    today, plan = market.today, market.plan_of(open_sites)
    shift, new = average.shift(today, plan), [site for site in plan if site not in today]
    total = float(market.demand.mean.sum()) or 1.0
    new_stores = [
        {"id": market.sites[site], "name": average.names[site], **shift.sources(site)}
        for site in new
    ]
    from_brands = [
        (market.sites[site], brand, amount)
        for site in new
        for brand, amount in _by_brand(average, shift, site).items()
    ]
    return NetworkChange(
        profit_before=average.profit(today),
        profit_after=average.profit(plan),
        share_before=float(shift.before[shift.ours].sum()) / total,
        share_after=float(shift.after[shift.ours].sum()) / total,
        new_stores=pd.DataFrame(new_stores, columns=_NEW_COLUMNS),
        from_brands=pd.DataFrame(from_brands, columns=["id", "brand", "amount"]),
        old_stores=_old_stores(average, shift, plan, new),
    )


def _by_brand(average: AverageDemand, shift: Shift, site: int) -> dict[str, float]:
    """What a new store takes from each of the rival's brands, the largest first."""
    taken: dict[str, float] = {}
    amounts = shift.taken[shift.row(site), :-1]
    for row in np.flatnonzero(~shift.ours[:-1] & (amounts > 0)):
        brand = average.brands[shift.sites[row]]
        taken[brand] = taken.get(brand, 0.0) + float(amounts[row])
    return dict(sorted(taken.items(), key=lambda pair: -pair[1]))


def _old_stores(average: AverageDemand, shift: Shift, plan: Plan, new: list[int]) -> pd.DataFrame:
    market, rows = average.market, []
    to_new = shift.taken[[shift.row(site) for site in new]].sum(axis=0)
    for site in market.today:
        row = shift.row(site)
        before, after = float(shift.before[row].sum()), float(shift.after[row].sum())
        is_replaced = market.plot[site] in market.plot[new]
        fate = "kept" if site in plan else "replaced" if is_replaced else "closed"
        change = round(after / before - 1, 9) + 0.0 if before > 0 else np.nan
        name = average.names[site]
        rows.append((market.sites[site], name, fate, before, after, change, float(to_new[row])))
    return pd.DataFrame(rows, columns=_OLD_COLUMNS)
