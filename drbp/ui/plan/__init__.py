"""The Plan page."""

from drbp.ui.plan._solving import Solved, shown_plan

__all__ = ["Solved", "shown_plan"]
