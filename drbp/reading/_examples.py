"""The bundled studies, and the template."""

from pathlib import Path

import pandas as pd

from drbp._paths import DATA
from drbp.study import Study

EXAMPLES = {
    "north-carolina": "North Carolina home stores",
    "full-stores": "Small town with full stores",
    "eight-cities": "Eight cities from the paper",
    "tampa-bay": "A grocer enters Tampa Bay",
    "porto-chain": "A chain around Porto",
}
ABOUT_EXAMPLES = {
    "north-carolina": "Real towns, with three years of simulated weekly orders.",
    "full-stores": "Stores fill up, so the best plan changes as you grow more cautious.",
    "eight-cities": "The example of the paper behind this tool, with its published figures.",
    "tampa-bay": "Customers share their trade by distance and floor area. Spending is simulated.",
    "porto-chain": "A made-up chain keeps, closes and opens stores, and the rival replies.",
}


def example_folder(name: str) -> Path:
    return DATA / "examples" / name


def template_study() -> Study:
    """A few made-up rows of each table, to be typed over."""
    locations = pd.DataFrame(
        [
            ("S1", "North site", 41.98, -87.72, "candidate", 900, 1500, 4),
            ("S2", "West site", 41.87, -88.06, "candidate", None, 1800, 4),
            ("R1", "Rival store", 41.85, -87.65, "competitor", None, None, None),
            ("P1", "Evanston", 42.04, -87.69, "", None, None, None),
            ("P2", "Naperville", 41.79, -88.15, "", None, None, None),
            ("P3", "Cicero", 41.85, -87.75, "", None, None, None),
        ],
        columns=["id", "name", "lat", "lon", "role", "capacity", "opening_cost", "margin"],
    )
    demand = pd.DataFrame(
        {"P1": [520, 610, 480, 570], "P2": [940, 880, 1010, 970], "P3": [430, 460, 410, 450]},
        index=["2025-01-06", "2025-01-13", "2025-01-20", "2025-01-27"],
    )
    return Study(
        name="My study", locations=locations, demand=demand, max_stores=2, gamma1=0.5, gamma2=1.5
    )
