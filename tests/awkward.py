"""A study small enough to solve by hand, whose names are code in some language or other.

Along the equator, each place is nearest to the site that it shares its position with.
At average demand "007" earns 2 x 100 - 50 = 150 and "b" earns 2 x 60 - 40 = 80; with "007" alone
open, "b"'s customers go to the rival, and with "b" alone, it takes both places: 2 x 160 - 40 = 280.
"""

import pandas as pd

from drbp.market._result import Alternative, Result, WorstCase
from drbp.study._study import Study

NAMES = {
    "007": "=1+1",
    "b": "<b>x</b>",
    "rival": "${1+1}",
    "p": "{{7*7}}",
    "far": "$5-$10",
    "idle": "</script>'); DROP TABLE studies;--",
}
TITLE = "=2+2 <i>y</i> {{7*7}} $5-$10 *z* :smile:"


def awkward_study(**changes):
    locations = pd.DataFrame(
        {
            "id": list(NAMES),
            "name": list(NAMES.values()),
            "lat": [0.0, 0.0, 0.0, 0.0, 0.6, -0.5],
            "lon": [10.0, 11.0, 11.6, 11.7, 12.5, 13.5],
            "role": ["candidate", "candidate", "competitor", "", "", "candidate"],
            "opening_cost": [50, 40, None, None, None, 500],
            "margin": [2, 2, None, None, None, 2],
        }
    )
    demand = pd.DataFrame(
        {"007": [90, 110, 100], "b": [60, 50, 70], "p": [25, 30, 35], "far": [12, 8, 10]},
        index=["week 1", "week 2", "week 3"],
    )
    return Study(locations=locations, demand=demand, name=TITLE, max_stores=2).replace(**changes)


def both_open(**changes):
    """A result for the plan that opens "007" and "b", as a method might return it."""
    worst = WorstCase(
        locations=("007", "b", "far", "p"),
        probabilities=(0.25, 0.75),
        demands=((80.0, 60.0, 10.0, 30.0), (100.0, 60.0, 10.0, 30.0)),
        profit=220.0,
    )
    fields = {
        "method": "auto",
        "status": "optimal",
        "open": ("007", "b"),
        "profit": 220.0,
        "ceiling": 220.0,
        "seconds": 0.01,
        "worst_case": worst,
        "alternatives": (Alternative(open=("007",), profit=140.0, ceiling=140.0),),
    }
    return Result(**{**fields, **changes})
