"""A chain with one store, on a line, small enough to work out by hand.

Stores: Old at 0 (ours today), West at 2, the rival Big at 6.5, East at 10, the rival Small at 14
and Far at 30. Towns, with their demand: A at 0 (100), B at 3 (60), C at 5 (50), D at 9 (40), E at
11.5 (30) and F at 30 (20). Nobody travels further than 10, and every store earns 2 a unit.
"""

import pandas as pd

from drbp import Study


def chain_study(**cells):
    """Keywords such as `Old_capacity=100` change a cell; any others go to the study."""
    stores = pd.DataFrame(
        {
            "id": ["Old", "West", "Big", "East", "Small", "Far"],
            "x": [0.0, 2, 6.5, 10, 14, 30],
            "role": ["existing", "candidate", "competitor", "candidate", "competitor", "candidate"],
            "opening_cost": [100, 20, None, 50, None, 30],
            "margin": [2, 2, None, 2, None, 2],
            "brand": ["", "", "Big", "", "Small", ""],
        }
    )
    towns = pd.DataFrame(
        {
            "id": list("ABCDEF"),
            "x": [0, 3, 5, 9, 11.5, 30],
            "demand_mean": [100, 60, 50, 40, 30, 20],
        }
    )
    table = pd.concat([stores, towns.assign(demand_sd=towns["demand_mean"] / 10)]).assign(y=0)
    table = table.set_index("id")
    for key in [key for key in cells if key[0].isupper()]:
        site, column = key.split("_", 1)
        table.loc[site, column] = cells.pop(key)
    return Study(locations=table, **{"max_distance": 10, **cells})
