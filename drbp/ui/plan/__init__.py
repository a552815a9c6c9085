"""The Plan page."""

from drbp.ui.plan._solved import Solved
from drbp.ui.plan._solving import shown_plan

__all__ = ["Solved", "shown_plan"]
