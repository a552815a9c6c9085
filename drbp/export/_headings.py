"""What each column and role is called, on pages and in exports."""

from __future__ import annotations

from drbp.display import Quantity, Units
from drbp.study import Study

_COLUMNS: dict[str, tuple[str, Quantity | None]] = {
    "id": ("Id", None),
    "name": ("Name", None),
    "role": ("Role", None),
    "sales": ("Sales", "demand"),
    "capacity": ("Capacity", "demand"),
    "utilisation": ("Utilisation", None),
    "margin": ("Margin earned", "money"),
    "opening_cost": ("Opening cost", "money"),
    "repayment": ("Investment repaid", "money"),
    "profit": ("Profit", "money"),
    "location": ("Place id", None),
    "place": ("Place", None),
    "site": ("Store id", None),
    "store": ("Store", None),
    "amount": ("Amount", "demand"),
    "distance": ("Distance", "distance"),
    "share": ("Share of the place", None),
    "our_share": ("Your share", None),
    "rival_share": ("Rival's share", None),
    "mean": ("Estimated average", "demand"),
    "worst": ("Worst-case average", "demand"),
    "change": ("Change", None),
    "low": ("Lower bound", "demand"),
    "high": ("Upper bound", "demand"),
    "from_rivals": ("From rivals", "demand"),
    "from_own": ("From your stores", "demand"),
    "new_demand": ("New demand", "demand"),
    "brand": ("Brand", None),
    "side": ("Whose", None),
    "fate": ("In the plan", None),
    "before": ("Sales today", "demand"),
    "after": ("Sales after", "demand"),
    "to_new_stores": ("Lost to new stores", "demand"),
    "order": ("Order", None),
    "action": ("Move", None),
    "closes": ("Closes", None),
    "investment": ("Investment", "one_off"),
    "cash": ("Cash it adds", "money"),
    "adds": ("Profit it adds", "money"),
    "payback": ("Payback (years)", None),
    "npv": ("Net present value", "one_off"),
    "step_gain": ("Gain in its turn", "money"),
    "running_gain": ("Gain so far", "money"),
    "obstacles": ("What stands in its way", None),
}
HEADINGS = {name: heading for name, (heading, _) in _COLUMNS.items()}
SHARES = ("utilisation", "change", "share", "our_share", "rival_share")
ROLE_NAMES = {
    "candidate": "New",
    "required": "Already yours",
    "existing": "Kept",
    "competitor": "Rival",
    "reply": "Rival's reply",
}


def headings(study: Study) -> dict[str, str]:
    """`HEADINGS` with the study's units, as in "Profit ($ per week)"."""
    units = Units.of(study)
    return {
        name: units.heading(heading, quantity) if quantity else heading
        for name, (heading, quantity) in _COLUMNS.items()
    }
