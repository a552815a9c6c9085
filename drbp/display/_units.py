"""A study's currency, period and distance unit, attached to figures alike everywhere."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Literal

from drbp.display._wording import format_number
from drbp.study import Study, is_planar

Quantity = Literal["money", "one_off", "demand", "distance"]

_ADVERBS = {
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
    "annual": "year",
    "annually": "year",
}
_ENDS_IN_SYMBOL = re.compile(r"[$¢-¥฿₠-⃀]$")


@dataclass(frozen=True)
class Units:
    """Blank where the study does not say, and then a figure stands bare.

    The labels are the user's own text, so whatever holds them must be escaped like a name.
    """

    currency: str = ""
    period: str = ""
    distance_unit: str = ""

    @classmethod
    def of(cls, study: Study) -> Units:
        labels = (study.currency, study.period, study.distance_unit)
        currency, period, distance_unit = (str(label or "").strip() for label in labels)
        period = re.sub(r"^(per|an?|each|every)\s+", "", period, flags=re.IGNORECASE)
        # Straight lines on the globe are measured in kilometres, whatever the label says.
        if study.distances is None and not is_planar(study):
            distance_unit = "km"
        return cls(currency, _ADVERBS.get(period.lower(), period), distance_unit)

    @property
    def per_period(self) -> str:
        """For sentences: "per week", or "per period"."""
        return f"per {self.period or 'period'}"

    def money(self, value: float, *, signed: bool = False) -> str:
        """Without a period: "$1,200", "-$1,200" or "1,200 CHF"."""
        number = format_number(value)
        sign = "-" if number.startswith("-") else "+" if signed and value > 1e-9 else ""
        number = number.removeprefix("-")
        if not self.currency or not math.isfinite(value):
            return sign + number
        if _ENDS_IN_SYMBOL.search(self.currency):
            return f"{sign}{self.currency}{number}"
        return f"{sign}{number} {self.currency}"

    def money_per_period(self, value: float, *, signed: bool = False) -> str:
        return self._each_period(self.money(value, signed=signed), value)

    def demand(self, value: float) -> str:
        """Demand, sales or capacity, which are in the study's own unit: "1,200 per week"."""
        return self._each_period(format_number(value), value)

    def distance(self, value: float) -> str:
        unit = self.distance_unit if math.isfinite(value) else ""
        return f"{format_number(value)} {unit}".strip()

    def unit(self, quantity: Quantity) -> str:
        """As in "$ per week". Money is per period, unless it is `one_off`."""
        period = self.per_period if self.period else ""
        return {
            "money": f"{self.currency} {period}".strip(),
            "one_off": self.currency,
            "demand": period,
            "distance": self.distance_unit,
        }[quantity]

    def heading(self, label: str, quantity: Quantity) -> str:
        """For a column or an axis: "Profit ($ per week)"."""
        return f"{label} ({unit})" if (unit := self.unit(quantity)) else label

    def _each_period(self, text: str, value: float) -> str:
        return f"{text} {self.per_period}" if self.period and math.isfinite(value) else text
