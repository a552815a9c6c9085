"""How the checks word their numbers, and name their files."""

from __future__ import annotations

from collections.abc import Iterable

from drbp.study._study import Study

_MOST_OF_A_KIND = 8


def figure(value: float) -> str:
    return f"{value:,.10g}" if abs(value) >= 1e5 else f"{value:,.6g}"


def with_source(study: Study, table: str, messages: Iterable[str]) -> list[str]:
    """The messages with their file's name, cut short where one mistake repeats."""
    source, found = study.sources.get(table, table), list(messages)
    if (rest := len(found) - _MOST_OF_A_KIND) > 0:
        found[_MOST_OF_A_KIND:] = [f"{rest:,} more like the one above."]
    return [f"{source}: {message}" for message in found]
