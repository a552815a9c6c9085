"""The `drbp` command."""

from drbp.cli._main import main

__all__ = ["main"]
