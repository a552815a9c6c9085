"""Kinds of market for the soundness benchmark: one module per customer model or feature."""
