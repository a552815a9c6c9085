"""The dashboard: maps, charts, widgets, page state and background jobs."""
