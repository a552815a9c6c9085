"""The two ways that a call can fail: the input is wrong, or a solver is."""

from __future__ import annotations


class InputError(ValueError):
    """The data or the request cannot be used. `problems` has one sentence per cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems: tuple[str, ...] = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """A solver gave no answer that can be trusted."""


def check_format(what: str, found: int, newest: int) -> None:
    """Refuse something stored by a later release."""
    if found > newest:
        raise InputError(
            f"{what} has format {found}, and this drbp reads up to {newest}. "
            "Upgrade drbp to open it. Nothing has been changed."
        )
