"""Simulated surveys of customers who follow Huff's model, with the truth known."""

from __future__ import annotations

import numpy as np
import pandas as pd

from drbp import Study

TRUE_DECAY = {"power": 1.8, "exponential": 0.25}
TRUE_POWER = 0.9


def survey(
    seed: int,
    *,
    places: int = 25,
    stores: int = 6,
    people: int = 40,
    form: str = "power",
    trips: int = 1,
    basket: float | None = None,
    covered: int | None = None,
) -> tuple[Study, pd.DataFrame]:
    """A study on a square of side 20, and a table of its visits without the zeros.

    Args:
        people: The average number asked at a place. Each picks one store.
        trips: Each person's choice is counted from once to this many times.
        basket: With it, the table holds sales: each person spends a lognormal sum with this median.
        covered: The table holds only this many of the stores.
    """
    random = np.random.default_rng(seed)
    points, area = random.uniform(0, 20, (stores + places, 2)), random.uniform(200, 3000, stores)
    ids = np.array([*(f"S{j}" for j in range(stores)), *(f"P{i}" for i in range(places))])
    table = pd.DataFrame({"id": ids, "x": points[:, 0], "y": points[:, 1]})
    table["role"] = ["competitor"] * stores + [""] * places
    table["attractiveness"] = pd.Series(area)
    study = Study(locations=table, decay_form=form, min_distance=0.5)

    trip = np.maximum(np.linalg.norm(points[stores:, None] - points[:stores], axis=2), 0.5)
    fading = trip ** -TRUE_DECAY[form] if form == "power" else np.exp(-TRUE_DECAY[form] * trip)
    weights = area**TRUE_POWER * fading
    asked = random.integers(people // 4, 7 * people // 4, places, endpoint=True)
    counts = random.multinomial(asked, weights / weights.sum(axis=1, keepdims=True))[:, :covered]
    place, store = np.nonzero(counts)
    amounts = counts[place, store].tolist()
    if trips > 1:
        amounts = [random.integers(1, trips + 1, count).sum() for count in amounts]
    if basket is not None:
        amounts = [round(basket * random.lognormal(0, 0.8, count).sum(), 2) for count in amounts]
    visits = {"location": ids[stores + place], "site": ids[store], "visits": amounts}
    return study, pd.DataFrame(visits)
