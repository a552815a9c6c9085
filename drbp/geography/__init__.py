"""Places on the globe."""

from drbp.geography._globe import Cluster, settled_share
from drbp.geography._outlines import outlines
from drbp.geography._places import LEAST_POPULATION, Match, look_up

__all__ = ["LEAST_POPULATION", "Cluster", "Match", "look_up", "outlines", "settled_share"]
