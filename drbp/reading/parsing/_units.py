"""What a header or a title says about the unit of its numbers."""

from __future__ import annotations

import re

from drbp.reading.parsing._headers import parts_of

_SCALED = re.compile(
    r"(?i)thousand|million|billion|tausend|(?<![\d.,])000'?s?\b|(\bin|\bx|\*|×) ?1[,. ]?000(?!\d)"
    r"|\b1[,. ]?000s\b|[(\[]\W*1[,. ]?000(?!\d)|\b(tsd|mio|teur|keur|kusd)\b"
    r"|[(\[]\W*(k|mn?|bn)\W*(eur|usd|gbp|units)?[)\]]|[$€£] ?k\b|\bk ?[$€£]|[_ ]k$"
)
_PERCENT = re.compile(r"(?i)%|percent|(?<![a-z])pct\b")
_PERIODS = {
    "year": "year yr yearly annual annually annum jahr",
    "quarter": "quarter quarterly",
    "month": "month monthly pcm monat",
    "week": "week weekly wk woche",
    "day": "day daily",
}
_DISTANCE_UNITS = {
    "km": "km kms kilometre kilometres kilometer kilometers",
    "miles": "mi mile miles",
    "metres": "m metre metres meter meters",
    "feet": "ft feet",
    "minutes": "min mins minute minutes minuten",
    "seconds": "s sec secs second seconds",
    "hours": "h hr hrs hour hours",
}


def _named(text: str, units: dict[str, str]) -> str:
    parts = set(parts_of(text))
    found = [unit for unit, words in units.items() if parts & set(words.split())]
    return found[0] if len(found) == 1 else ""


def is_scaled(text: str) -> bool:
    """Whether it speaks of thousands, millions or percentages."""
    return bool(_SCALED.search(text) or _PERCENT.search(text))


def period_named(text: str) -> str:
    """The "year" of "Annual rent" or "Rent per year"; "" where it names no period."""
    return _named(text, _PERIODS)


def distance_unit_named(text: str) -> str:
    return _named(text, _DISTANCE_UNITS)
