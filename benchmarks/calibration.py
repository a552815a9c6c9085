"""How often the decay's 95% interval covers the truth, in simulated surveys of several kinds."""

from __future__ import annotations

import argparse
import math
import sys
from typing import Any

import numpy as np

import drbp
from benchmarks.measure import verdict
from benchmarks.surveys import TRUE_DECAY, TRUE_POWER, survey

KINDS: dict[str, dict[str, Any]] = {
    "Counts": {},
    "Counts, exponential decay": {"form": "exponential"},
    "Counts, 10 places with 8 people each": {"places": 10, "people": 8},
    "Counts at 3 of the 6 stores": {"covered": 3},
    "Each person counted 1 to 5 times": {"trips": 5},
    "Sales": {"basket": 30},
    "Sales at 3 of the 6 stores": {"basket": 30, "covered": 3},
    "Sales, 5 places": {"basket": 30, "places": 5},
}


def coverage(surveys: int, **kind: Any) -> list[float]:
    """How often the decay's interval, the range adopted and the power's interval hold the truth."""
    decay, rows = TRUE_DECAY[kind.get("form", "power")], []
    for seed in range(surveys):
        fit = drbp.calibrate(*survey(seed, **kind))
        powers = fit.attractiveness_power_range or (math.nan, math.nan)
        checks = ((fit.decay_range, decay), (fit.settings()["decay"], decay), (powers, TRUE_POWER))
        rows.append([low <= truth <= high for (low, high), truth in checks])
    return np.mean(rows, axis=0).tolist()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=300, help="of each kind")
    surveys = parser.parse_args().surveys
    # Three standard errors of a share of 95%, and a point more for the intervals' approximation.
    allowed = 3 * math.sqrt(0.95 * 0.05 / surveys) + 0.01
    rows: list[tuple[str, ...]] = [("Survey", "`decay_range`", "Range adopted", "Power's interval")]
    met = True
    for name, kind in KINDS.items():
        shares = coverage(surveys, **kind)
        rows.append((name, *(f"{share:.1%}" for share in shares)))
        # Repeated visits are not independent, and only the range adopted allows for that.
        met &= abs(shares[1 if "trips" in kind else 0] - 0.95) <= allowed
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
