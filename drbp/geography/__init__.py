"""Places on the globe: regions, towns and their areas, shops, and outlines for maps."""

from drbp.geography._areas import patches
from drbp.geography._globe import Cluster, kilometres_between, settled_share
from drbp.geography._outlines import outlines
from drbp.geography._places import LEAST_POPULATION, Match, look_up
from drbp.geography._regions import LARGEST_RADIUS_KM, RadiusNeeded, Region, find_region
from drbp.geography._shops import read_shops
from drbp.geography._towns import listed_towns, nearest_towns, town_radius

__all__ = [
    "LARGEST_RADIUS_KM",
    "LEAST_POPULATION",
    "Cluster",
    "Match",
    "RadiusNeeded",
    "Region",
    "find_region",
    "kilometres_between",
    "listed_towns",
    "look_up",
    "nearest_towns",
    "outlines",
    "patches",
    "read_shops",
    "settled_share",
    "town_radius",
]
