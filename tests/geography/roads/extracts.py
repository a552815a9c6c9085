"""Made-up extracts on the equator, with positions given in km east and north."""

from itertools import pairwise

import osmium
import pandas as pd

from drbp import Study

KM_PER_DEGREE = 111.19508


def degrees(east, north):
    return {"lat": north / KM_PER_DEGREE, "lon": east / KM_PER_DEGREE}


def write_extract(path, ways, node_tags=None, absent=()):
    """A way is its positions and its tags. Ways join where they have a position in common."""
    numbers = {spot: number for number, spot in enumerate({s for way, _ in ways for s in way}, 1)}
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for spot, number in numbers.items():
            if spot not in absent:
                lat, lon = degrees(*spot[:2]).values()
                tags = (node_tags or {}).get(spot, {})
                writer.add_node(osmium.osm.mutable.Node(id=number, location=(lon, lat), tags=tags))
        for number, (spots, tags) in enumerate(ways, 1):
            nodes = [numbers[spot] for spot in spots]
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))
    return path


def street(*spots, **tags):
    """By default a car takes one minute for each km of it."""
    return spots, {"highway": "primary", "maxspeed": "75", **tags}


def study_at(**spots):
    """Every point is both a place and a candidate."""
    table = pd.DataFrame([{"id": key, **degrees(*spot)} for key, spot in spots.items()])
    return Study(
        locations=table.assign(
            role="candidate", demand_mean=10.0, demand_sd=1.0, margin=1.0, opening_cost=1.0
        ),
        max_stores=1,
    )


SQUARE = [street(*side) for side in pairwise([(0, 0), (4, 0), (4, 4), (0, 4), (0, 0)])]
