"""Stores and customers: the study, the response, the floor, the ceiling and the search."""
