"""The dashboard: maps, charts, widgets, page state and background jobs."""

from drbp.ui._launch import run_app

__all__ = ["run_app"]
