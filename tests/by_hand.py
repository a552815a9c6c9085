"""A market small enough to solve by hand.

On a line stand West (0), Rival (5) and East (10), with towns A at 1 and B at 9. A's demand has
mean 100 and deviation 20, and B's 50 and 10. Both sites earn 2 a unit and cost 60.
"""

import pandas as pd

from drbp import Study


def line_study(**cells):
    """Keywords such as `West_capacity=100` change a cell; any others go to the study."""
    table = pd.DataFrame(
        {
            "x": [0.0, 5, 10, 1, 9],
            "y": 0,
            "role": ["candidate", "competitor", "candidate", "", ""],
            "opening_cost": [60, None, 60, None, None],
            "margin": [2, None, 2, None, None],
            "demand_mean": [None, None, None, 100, 50],
            "demand_sd": [None, None, None, 20, 10],
        },
        index=pd.Index(["West", "Rival", "East", "A", "B"], name="id"),
    )
    for key in [key for key in cells if key[0].isupper()]:
        site, column = key.split("_", 1)
        table.loc[site, column] = cells.pop(key)
    return Study(locations=table, **cells)
