"""The Data page, one module for each of its steps."""
