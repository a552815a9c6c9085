"""Which columns of a long table hold the site, the place and the figure for the pair."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import Table, joined_texts, listing, parts_of, refuse, reject
from drbp.reading.tables._ids import Ids

Words = Mapping[str, tuple[str, ...]]

ENDS = ("site", "location")
_BETWEEN = (" - ", " -> ", " → ", " to ")
_NAMES_AN_END = frozenset(
    (
        *("id", "name", "code", "key", "no", "num", "number", "geoid", "from", "to", "origin"),
        *("orig", "destination", "dest", "source", "target", "start", "end", "site", "store"),
        *("facility", "location", "customer", "zone", "tract", "place"),
    )
)
_ROW_NUMBERS = frozenset(("oid", "fid", "objectid", "object", "index", "column", "unnamed"))
_MOST_COLUMNS = 40


def named_columns(table: Table, wanted: Words) -> dict[str, int]:
    """By what the user has said, and then by their headers."""
    found = {ours: columns[0] for ours in wanted if (columns := table.chosen(ours))}
    for ours, words in wanted.items():
        free = [at for at in table.columns if at not in found.values()]
        if ours not in found and (matches := table.matching(words, free)):
            found[ours] = matches[0]
    return found


def require(table: Table, found: Mapping[str, int], wanted: Collection[str]) -> None:
    refuse(
        [
            f"{table.name} has no column for the {ours} among {listing(table.headers, 12)}. "
            f"{table.how_to_say(ours, '...')}"
            for ours in wanted
            if ours not in found
        ]
    )


def labels_of(table: Table, ours: str, column: int, ids: Ids) -> tuple[np.ndarray, np.ndarray]:
    """Each row's code, and the label of each code. The user may have named several columns."""
    columns = table.chosen(ours) or [column]
    reject(table, columns, table.cells[:, columns] == "", "is blank. Enter a location's id.")
    return pd.factorize(joined_texts(table, columns, ids.has))


def with_pairs_split(table: Table, ids: Ids) -> Table:
    """ArcGIS names each line "origin - destination". Each half becomes a column."""
    for at in table.matching(("name", "route", "pair"))[:1]:
        texts = table.cells[:, at]
        if not (mark := next((m for m in _BETWEEN if all(m in text for text in texts)), "")):
            continue
        headers = [f"{table.headers[at]} ({end})" for end in ("from", "to")]
        if table.headers[-2:] == headers:
            table = dataclasses.replace(
                table, headers=table.headers[:-2], cells=table.cells[:, :-2]
            )
        is_known = cache(ids.has)
        halves = np.array([_halves(text, mark, is_known) for text in texts], dtype=object)
        table = table.with_column(headers[0], halves[:, 0]).with_column(headers[1], halves[:, 1])
    return table


def _halves(text: str, mark: str, is_known: Callable[[str], bool]) -> tuple[str, str]:
    parts = text.split(mark, 8)
    cuts = [(mark.join(parts[:at]), mark.join(parts[at:])) for at in range(1, len(parts))]
    return cuts[0] if len(cuts) == 1 else max(cuts, key=lambda cut: sum(map(is_known, cut)))


def end_columns(
    table: Table, ids: Ids, words: Words, figures: Collection[int], *, ask: bool = True
) -> dict[str, int]:
    """The two columns whose ids make the most pairs of a site and a place; else those so headed.

    Args:
        words: The headers for "site" and for "location".
        figures: Columns that hold something else.
        ask: Refuse to choose between columns that fit equally well and disagree.
    """
    by_header = named_columns(table, {end: words[end] for end in ENDS})
    settled = {end: at for end, at in by_header.items() if end in table.choices}
    settled |= {
        end: at
        for end, at in by_header.items()
        if fold(table.headers[at]) == end and ids.share(table.sample(at))
    }
    if len(settled) == 2 or not ids.names:
        return by_header
    parts = {
        at: set(parts_of(table.headers[at]))
        for at in table.columns[:_MOST_COLUMNS]
        if at in settled.values() or (at not in figures and ids.share(table.sample(at)))
    }
    rest = [at for at in parts if "rank" not in parts[at]]
    own = [at for at in rest if not parts[at] & _ROW_NUMBERS]
    telling = [at for at in own if parts[at] & _NAMES_AN_END or at in by_header.values()]
    evidence = _Evidence(table, ids)
    for options in (telling, own, rest):
        pairs = [pair for pair in combinations(options[:10], 2) if set(settled.values()) <= {*pair}]
        counts = {pair: evidence.count(pair) for pair in pairs}
        if most := max(counts.values(), default=0):
            best = [pair for pair in pairs if counts[pair] == most]
            best.sort(key=lambda pair: -len({*pair} & {*by_header.values()}))
            ends = _in_order(table, best[0], words, settled)
            if ask:
                _refuse_doubt(
                    table, ends, [pair for pair in best if evidence.differ(pair, best[0])]
                )
            return ends
    for end in ENDS:
        free = [at for at in own if at not in by_header.values()]
        if end not in by_header and free:
            by_header[end] = max(free, key=lambda at: ids.share(table.sample(at)))
    return by_header


class _Evidence:
    """Which site and which place each row would be about, under each choice of two columns."""

    def __init__(self, table: Table, ids: Ids) -> None:
        self._table, self._ids = table, ids
        self._positions = cache(self._positions_of)

    def _positions_of(self, column: int, as_place: bool) -> np.ndarray:
        ids = self._ids.of_places if as_place else self._ids
        wanted = pd.Index(list((ids.places if as_place else ids.sites) or ids.names), dtype=object)
        codes, labels = pd.factorize(self._table.cells[:, column])
        return wanted.get_indexer(pd.Index(list(map(ids.find, labels)), dtype=object))[codes]

    def _codes(self, pair: tuple[int, ...]) -> list[np.ndarray]:
        """One number per row, or -1, for either way round."""
        ends = (
            (self._positions(a, False), self._positions(b, True)) for a, b in (pair, pair[::-1])
        )
        return [np.where((s < 0) | (p < 0), -1, s * len(self._ids.names) + p) for s, p in ends]

    def count(self, pair: tuple[int, ...]) -> int:
        return max(len(pd.unique(codes[codes >= 0])) for codes in self._codes(pair))

    def differ(self, pair: tuple[int, ...], other: tuple[int, ...]) -> bool:
        theirs = [codes for codes in self._codes(other) if (codes >= 0).any()]
        return not any(np.array_equal(a, b) for a in self._codes(pair) for b in theirs)


def _in_order(
    table: Table, pair: tuple[int, ...], words: Words, settled: Mapping[str, int]
) -> dict[str, int]:
    def fit(ends: tuple[int, ...]) -> int:
        return sum(
            10 * (settled.get(end) == at) + len(table.matching(words[end], [at]))
            for end, at in zip(ENDS, ends, strict=True)
        )

    return dict(zip(ENDS, max(pair, pair[::-1], key=fit), strict=True))


def _refuse_doubt(table: Table, ends: dict[str, int], others: list[tuple[int, int]]) -> None:
    for other in others[:1]:
        end = next(end for end in ENDS if ends[end] not in other)
        rival = next(at for at in other if at not in ends.values())
        both = listing([table.headers[ends[end]], table.headers[rival]])
        raise InputError(
            f"{table.at(None)}: the columns {both} both fit the locations' ids, and disagree. One "
            f"may hold a GIS's own row numbers. {table.how_to_say(end, table.headers[rival])}"
        )
