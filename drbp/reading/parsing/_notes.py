"""Messages about files: how they list things, and which of them only record how a file was read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice

from drbp._errors import InputError

NOTE = "Note: "
_MOST_OF_A_KIND = 8


def is_import_note(warning: str) -> bool:
    """Whether a warning only records how a file was read, and asks nothing of the user."""
    return warning.startswith(NOTE)


def listing(items: Sequence[object], most: int = 5) -> str:
    shown = ", ".join(
        shorten(item) if isinstance(item, str) else str(item) for item in items[:most]
    )
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def shorten(text: str) -> str:
    return repr(text[:60] + "..." if len(text) > 63 else str(text))


def first_few(messages: Iterable[str], count: int | None = None) -> list[str]:
    """Cuts short a mistake that repeats. With `count`, the rest are never even worded."""
    found = list(messages if count is None else islice(messages, _MOST_OF_A_KIND))
    rest = (len(found) if count is None else count) - _MOST_OF_A_KIND
    return found[:_MOST_OF_A_KIND] + [f"{rest:,} more like the one above."] * (rest > 0)


def refuse(problems: Sequence[str]) -> None:
    if problems:
        raise InputError(*problems)
