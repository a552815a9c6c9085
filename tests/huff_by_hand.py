"""A Huff market small enough to work out by hand."""

import pandas as pd

import drbp


def huff_study(sites=None, towns=None, **settings):
    """On a line: our site at 1 and the rival's at 2 from a town of 100, so shares are 4 to 1."""
    sites = sites or [{"id": "Ours", "x": 1}, {"id": "Rival", "x": -2, "role": "competitor"}]
    towns = towns or [{"id": "Town", "x": 0}]
    rows = [{"role": "candidate", "margin": 2, "opening_cost": 10} | site for site in sites]
    rows += [{"demand_mean": 100, "demand_sd": 20} | town for town in towns]
    settings = {"customers": "huff", "min_distance": 0.5} | settings
    return drbp.Study(locations=pd.DataFrame(rows).assign(y=0), **settings)
