"""Which location a label in another table means."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping
from functools import cached_property

from drbp._words import fold
from drbp.reading.parsing import Table, shorten


def _loose(label: str) -> str:
    """What is left of an id after a spreadsheet or a typist has been at it."""
    if found := re.fullmatch(r"(\d+)(?:\.(\d*))?", label):
        return f"#{found[1].lstrip('0')}.{(found[2] or '').rstrip('0')}"
    # Marks between digits tell ids apart, as in 1-12 and 11-2.
    return "/".join(map(fold, re.split(r"(?<=\d)[\W_]+(?=\d)", label))) or label


class Ids:
    """A label is an id, or else spells one id or one name in another way."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names

    @cached_property
    def _aliases(self) -> dict[str, str | None]:
        aliases: dict[str, str | None] = {}
        for labels in (self.names.values(), self.names):
            found: dict[str, str | None] = {}
            for key, label in zip(self.names, labels, strict=True):
                found[_loose(label)] = None if _loose(label) in found else key
            aliases |= found
        return aliases

    def find(self, label: str) -> str | None:
        if label in self.names:
            return str(label)
        return self._aliases.get(_loose(label)) if label else None

    def share(self, labels: Iterable[str]) -> float:
        distinct = set(labels)
        return sum(self.find(label) is not None for label in distinct) / max(len(distinct), 1)

    def resolve(self, table: Table, labels: Iterable[str]) -> list[str]:
        """The id for each label, or the label where there is none."""
        pairs = [(label, self.find(label) or str(label)) for label in labels]
        if changed := [(label, key) for label, key in pairs if label != key]:
            (label, key), rest = changed[0], len(set(changed)) - 1
            more = f", and {rest:,} more likewise" if rest else ""
            table.note(f"{shorten(label)} was taken for the location {shorten(key)}{more}.")
        return [key for _, key in pairs]

    def hint(self, label: str) -> str:
        close = difflib.get_close_matches(label[:100], list(self.names), n=1, cutoff=0.75)
        return f" Did you mean {shorten(close[0])}?" if close else ""
