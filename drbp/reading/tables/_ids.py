"""Which location a label in another table means."""

from __future__ import annotations

import dataclasses
import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from drbp._words import fold
from drbp.reading.parsing import Table, listing, shorten

SET_APART = ": "
"""Stands between a file's name and a place's own id, where a store has that id too."""

# R puts an X before a number that heads a column, and the Census Bureau a code for its level.
_NUMBER = re.compile(r"(?:\d{7}US)?(\d+)(?:\.(\d*))?")
_R_HEADER = re.compile(r"X\d[\d.]*")
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d")


def loose(label: str) -> str:
    """What is left of an id after a spreadsheet or a typist has been at it."""
    if found := _NUMBER.fullmatch(label):
        return f"#{found[1].lstrip('0')}.{(found[2] or '').rstrip('0')}"
    # Marks between digits tell ids apart, as in 1-12 and 11-2.
    return "/".join(map(fold, re.split(r"(?<=\d)[\W_]+(?=\d)", label))) or label


def rounding_complaint(label: str) -> str:
    """What to say of an id such as 1.7031E+14, and "" of any other."""
    if not _ROUNDED.fullmatch(label):
        return ""
    return (
        f"a spreadsheet has rounded the id to {shorten(label)}, and its last digits are lost. "
        "Export the file again from its source, with the ids formatted as text."
    )


@dataclass(frozen=True, eq=False)
class Ids:
    """A label is an id, or else spells one id or one name in another way.

    Attributes:
        names: Each location's name, by id.
        sites, places: The ids of the stores and of the places with demand, as far as known.
        areas: The state or province, by id, where the locations give one.
        left_out: The locations of rows that were not kept.
        place_first: Whether a label that a store and a place both had in their files is the place.
    """

    names: Mapping[str, str]
    sites: Sequence[str] = ()
    places: Sequence[str] = ()
    areas: Mapping[str, str] = field(default_factory=dict)
    left_out: Ids | None = None
    place_first: bool = False

    @cached_property
    def of_places(self) -> Ids:
        """For the labels of a table or a column that speaks of places."""
        return dataclasses.replace(self, place_first=True) if self.set_apart else self

    @cached_property
    def set_apart(self) -> dict[str, str]:
        sites = set(self.sites)
        keys = (key for key in self.names if SET_APART in key and key not in sites)
        own = {loose(key.partition(SET_APART)[2]): key for key in keys}
        return own if own and not own.keys().isdisjoint(map(loose, sites)) else {}

    @cached_property
    def _aliases(self) -> dict[str, str | None]:
        aliases: dict[str, str | None] = {}
        for labels in (self.names.values(), self.names):
            found: dict[str, str | None] = {}
            for key, alias in zip(self.names, map(loose, labels), strict=True):
                found[alias] = None if alias in found else key
            aliases |= found
        return aliases

    def find(self, label: str) -> str | None:
        if self.place_first and (key := self.set_apart.get(loose(label))):
            return key
        if label in self.names:
            return str(label)
        key = self._aliases.get(loose(label)) if label else None
        return self.find(label[1:]) if key is None and _R_HEADER.fullmatch(label) else key

    def is_left_out(self, label: str) -> bool:
        return bool(self.left_out and self.find(label) is None and self.left_out.has(label))

    def has(self, label: str) -> bool:
        """Whether the label fits a location, or several, kept or not."""
        fits = self.find(label) or self.of_places.find(label)
        return bool(fits or (label and loose(label) in self._aliases) or self.is_left_out(label))

    def share(self, labels: Iterable[str]) -> float:
        distinct = set(labels)
        known = (self.of_places.find(label) or self.is_left_out(label) for label in distinct)
        return sum(map(bool, known)) / max(len(distinct), 1)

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


def mismatch(table: Table, theirs: Sequence[str], ours: Sequence[str]) -> str:
    """Shows some ids from each side, so that the user can see how they differ."""
    if complaint := next(filter(None, map(rounding_complaint, theirs)), ""):
        return f"{table.name}: {complaint}"
    return (
        f"{table.name}: its ids do not match the locations'. It has {listing(theirs)}, which are "
        f"not among them, and nothing for {listing(ours)}. Spell the ids alike in both files, or "
        "choose other columns for them."
    )
