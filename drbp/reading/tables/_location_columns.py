"""Which column of a table of locations is which."""

from __future__ import annotations

import dataclasses
import difflib
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from drbp._errors import InputError
from drbp._words import fold, rank
from drbp.reading.parsing import (
    LOCATION_COLUMNS,
    LOOK_UP_COLUMNS,
    NOT_GIVEN,
    OFFERED_COLUMNS,
    Table,
    holds_numbers,
    is_scaled,
    listing,
    parts_of,
    period_named,
    role_named,
    shape_of_wkt,
    shorten,
)
from drbp.reading.tables._ids import loose
from drbp.reading.tables._keep import state_columns
from drbp.study import COLUMNS, NUMBER_COLUMNS

_KEY_LIKE = re.compile(r"(id|code|num|number|no|key|name|fips)\d{0,4}$")
_ENDINGS = {
    "name": "city|town",
    "town": "city|town",
    "lat": r"(latitude|lat)\d{0,2}",
    "lon": r"(longitude|lon|lng|long)\d{0,2}",
    "x": r"(?<=point)x|(?<=centroid)x",
    "y": r"(?<=point)y|(?<=centroid)y",
}
_POINT_WORDS = (
    *("coordinate", "coord", "latlon", "latlng", "latlong"),
    *("wkt", "geometry", "geom", "thegeom", "geopoint"),
)
_PAIR = re.compile(r"\(?(-?\d+\.\d+) ?[,;] ?(-?\d+\.\d+)\)?")
_FLOOR_AREA = re.compile(
    r"(floor|sales|selling|retail|store|shop)(area|space)|sq(uare)?(ft|f[eo][eo]t)|verkaufsfl"
)
_QUALIFIERS = ("per", "in", "total", "est", "estimated", "k", "thousands", "usd", "eur", "gbp")
_CENSUS_CODES = {"statefp": 2, "countyfp": 3, "tractce": 6, "blkgrpce": 1}
_LATER = tuple(name for name, column in COLUMNS.items() if not column.in_format_1)
"""Files of format 1 may have columns of these names that were never meant for the study."""


def with_derived_columns(table: Table) -> Table:
    return _with_census_id(_with_points_split(table))


def _with_points_split(table: Table) -> Table:
    """Two columns in place of one that holds "41.5, -88.1" or "POINT (-88.1 41.5)"."""
    columns = table.matching(_POINT_WORDS)
    if not columns or table.matching(LOCATION_COLUMNS["lat"] + LOCATION_COLUMNS["x"]):
        return table
    texts = table.cells[:, columns[0]]
    points = list(map(_point, texts))
    if not any(points):
        return table
    # A cell that is no point is passed on whole, to be refused as a coordinate.
    pairs = [point or (text, text) for point, text in zip(points, texts, strict=True)]
    kept = [at for at in table.columns if at != columns[0]]
    flat = all(abs(float(point[0])) > 360 for point in points if point)
    return dataclasses.replace(
        table,
        headers=[*(table.headers[at] for at in kept), *(("y", "x") if flat else ("lat", "lon"))],
        cells=np.hstack([table.cells[:, kept], np.array(pairs, dtype=object)]),
    )


def _point(text: str) -> tuple[str, str] | None:
    if pair := _PAIR.fullmatch(text):
        return pair[1], pair[2]
    centre = shape.centre() if (shape := shape_of_wkt(text)) else None
    return centre and (repr(centre[1]), repr(centre[0]))


def _with_census_id(table: Table) -> Table:
    """The Census Bureau's GEOID, where a file has only the codes that make it up."""
    headers = [fold(header).rstrip("0123456789") for header in table.headers]
    codes = [code for code in _CENSUS_CODES if code in headers]
    if len(codes) < 2 or codes != list(_CENSUS_CODES)[: len(codes)] or "geoid" in headers:
        return table
    if table.matching(LOCATION_COLUMNS["id"]):
        return table
    parts = [
        np.array([text.zfill(_CENSUS_CODES[code]) for text in table.cells[:, at]], dtype=object)
        for code, at in zip(codes, map(headers.index, codes), strict=True)
    ]
    ids = np.add.reduce(parts)
    # Stores that are tagged with their county share its code.
    return table.with_column("GEOID", ids) if len(set(ids)) == len(ids) else table


def location_columns(
    table: Table, mentioned: Collection[str] = (), *, format_1: bool = False
) -> dict[str, int]:
    """The table's column for each of ours.

    Args:
        mentioned: The other files' labels.
        format_1: The study uses nothing newer, so a column that could change its answer is read
            only under our exact name.
    """
    said = {ours: at for ours in LOCATION_COLUMNS if (at := table.chosen(ours)) is not None}
    found = {ours: columns[0] for ours, columns in said.items() if columns}
    taken = {at for ours, columns in said.items() for at in columns if ours in NUMBER_COLUMNS}
    for ours in LOCATION_COLUMNS:
        # A file's towns may serve as its names as well.
        free = [at for at in table.columns if ours == "town" or at not in {*taken, *found.values()}]
        if ours not in said and (matches := _matches(table, ours, free)):
            found[ours] = matches[0]
    if "id" not in said and (key := _id_column(table, found, mentioned)) is not None:
        found["id"] = key
    format_1 = format_1 and not _has_later_roles(table, found)
    for ours in found.keys() & set(_LATER) - said.keys():
        is_id = found[ours] == found.get("id")
        if is_id or (format_1 and not COLUMNS[ours].is_label and not _is_ours(table, ours, found)):
            del found[ours]
    return found


def _matches(table: Table, ours: str, free: list[int]) -> list[int]:
    if ours == "region":
        return [at for at in state_columns(table) if at in free]
    matches = table.matching(LOCATION_COLUMNS[ours], free)
    if not matches and ours in _ENDINGS:
        matches = [
            at
            for at in free
            if re.fullmatch(rf"\w{{3,}}({_ENDINGS[ours]})", header := fold(table.headers[at]))
            and not re.search("capacity|ricity", header)
            and holds_numbers(table, at) == (ours in NUMBER_COLUMNS)
        ]
    if not matches and ours == "name":
        matches = table.matching(("couname", "namelsad", "countyname"), free)
    return [at for at in matches if ours != "role" or _holds_roles(table, at)]


def _is_ours(table: Table, ours: str, found: dict[str, int]) -> bool:
    filled = any(text.lower() not in NOT_GIVEN for text in table.sample(found[ours]))
    sound = ours not in NUMBER_COLUMNS or not filled or holds_numbers(table, found[ours])
    return table.headers[found[ours]] == ours and sound


def _has_later_roles(table: Table, found: dict[str, int]) -> bool:
    roles = set(map(role_named, set(table.cells[:, found["role"]]))) if "role" in found else set()
    return not {"existing", "rival_candidate"}.isdisjoint(
        {*roles, table.choices.get("role_for_all")}
    )


def _holds_roles(table: Table, column: int) -> bool:
    """A column called "type" or "status" may be about something else."""
    if "rol" in fold(table.headers[column]):
        return True
    roles = set(map(role_named, set(table.sample(column))))
    if stated := table.choices.get("role_for_all"):
        # In a list of the rival's stores, "Proposed" is the rival's proposal.
        return None not in roles and bool(roles & {stated, "competitor"})
    return bool(roles - {None, "", "existing"})


def _id_column(table: Table, found: dict[str, int], mentioned: Collection[str]) -> int | None:
    """Among the columns that could be ids, the one that the other files use."""
    taken = {at for ours, at in found.items() if ours not in ("id", "name", "town", *_LATER)}
    keys = [found[ours] for ours in ("id", "name") if ours in found]
    rest = [at for at in table.columns if at not in (*taken, *keys)]
    extra = [at for at in rest if _KEY_LIKE.search(fold(table.headers[at]))]
    if "id" in found and (not extra or "role" in found) and fold(table.headers[keys[0]]) == "id":
        return found["id"]
    if not keys:
        extra += [at for at in rest if not holds_numbers(table, at)]

    def hits(at: int, labels: Collection[str] = mentioned) -> int:
        return sum(label in labels for label in set(table.cells[:, at]))

    def is_unique(at: int) -> bool:
        return len(set(table.cells[:, at])) == len(table.cells)

    if any(map(hits, keys + extra)):
        return max(keys + extra, key=hits)
    if mentioned:
        spelt = set(map(loose, mentioned))
        shares = {
            at: np.mean([loose(text) in spelt for text in table.sample(at) or [""]])
            for at in [*keys, *rest[:30]]
            if at in keys or (is_unique(at) and not table.counts_rows(at))
        }
        # Where the file has ids or names, a column of amounts may fit a few labels by chance.
        best = max(shares, key=lambda at: shares[at], default=None)
        if best is not None and shares[best] > 0.5 and not any(shares[at] for at in keys):
            return best if best in extra or not keys or len(table.cells) > 2 else keys[0]
    return keys[0] if keys else next(filter(is_unique, extra), None)


def check_rivals(table: Table, columns: dict[str, int]) -> None:
    """Refuses to choose between columns that could each be one of ours."""
    for ours, at in columns.items():
        if ours in table.choices or ours in ("town", "brand"):
            continue
        rivals = [
            other
            for other in table.matching(LOCATION_COLUMNS[ours])
            if other not in columns.values() and (table.cells[:, other] != table.cells[:, at]).any()
        ]
        header = table.headers[at]
        twin = any(table.headers[other].lower() == header.lower() for other in rivals)
        twin = twin or (
            ours in NUMBER_COLUMNS and any(fold(table.headers[o]) == fold(header) for o in rivals)
        )
        if twin or (rivals and ours in NUMBER_COLUMNS and rank(header, LOCATION_COLUMNS[ours])):
            both = listing([table.headers[other] for other in (at, *rivals)])
            raise InputError(
                f"{table.at(None)}: the columns {both} could each be {ours}. Remove all but one, "
                f"or say which. {table.how_to_say(ours, header)}"
            )


def report_columns(table: Table, columns: dict[str, int]) -> None:
    """Says which columns were used and which were not, and offers those that could be."""
    guessed = [
        f"{shorten(table.headers[at])} as {ours}"
        for ours, at in columns.items()
        if ours not in (*table.choices, "name", "lat", "lon", *LOOK_UP_COLUMNS)
        and fold(ours) not in fold(table.headers[at])
    ]
    if guessed:
        table.note(f"read {', '.join(guessed)}.")
    for ours, at in columns.items():
        if ours in NUMBER_COLUMNS and is_scaled(table.headers[at]):
            table.warn(f"{shorten(table.headers[at])} was read as written, with no scaling.")
        if ours == "capacity" and (
            words := {*map(str.lower, table.cells[:, at])} & NOT_GIVEN - {""}
        ):
            table.warn(f"a capacity of {listing(sorted(words))} was read as unlimited.")

    used = {*columns.values(), *(at for ours in columns for at in table.chosen(ours) or ())}
    used |= set(table.matching((*_CENSUS_CODES, "geoid"))) if "GEOID" in table.headers else set()
    unused = [at for at in table.columns if at not in used and not table.counts_rows(at)]
    absent = [ours for ours in COLUMNS if ours not in columns and ours not in table.choices]
    if unused:
        message = f"columns not used: {listing([table.headers[at] for at in unused], 8)}."
        if slip := _misspelt(table, unused, absent):
            table.warn(f"{message} {slip}")
        else:
            table.note(message)
    for ours in absent:
        _offer(table, ours, unused[:100])
    if table.choices.get("role_for_all") or "role" in columns:
        _warn_of_status(table, unused)


def _misspelt(table: Table, unused: list[int], absent: list[str]) -> str:
    names = {fold(ours): ours for ours in absent}
    for header in (table.headers[at] for at in unused[:100]):
        close = difflib.get_close_matches(fold(header)[:40], names, n=1, cutoff=0.85)
        if close and rank(header, LOCATION_COLUMNS[names[close[0]]]) is None:
            return f"Is {shorten(header)} meant as {names[close[0]]}?"
    return ""


def offered_column(table: Table, ours: str, among: list[int]) -> int | None:
    """One that would change the answer if it served as ours, and so does only if the user says."""
    numeric = ours in NUMBER_COLUMNS
    # The area of a zone with people in it is no floor area.
    if ours == "attractiveness" and table.matching(LOCATION_COLUMNS["population"]):
        among = [at for at in among if not table.matching(("area", "size"), [at])]
    found = [at for at in among if _is_named(table.headers[at], ours)]
    if ours == "attractiveness":
        found += [at for at in among if _FLOOR_AREA.search(fold(table.headers[at]))]
    found += table.matching(OFFERED_COLUMNS.get(ours, ()), among)
    return next((at for at in found if not numeric or holds_numbers(table, at)), None)


def _is_named(header: str, ours: str) -> bool:
    """Whether the header has our word for it, be it as in "Weekly capacity (cases)"."""
    if ours in _LATER:
        return rank(header, LOCATION_COLUMNS[ours]) is not None
    if not COLUMNS[ours].unit:
        return False
    parts = parts_of(re.sub(r"[(\[].*", "", header))
    bare = "".join(part for part in parts if part not in _QUALIFIERS and not period_named(part))
    return bare in LOCATION_COLUMNS[ours] or fold(ours) in parts


def _offer(table: Table, ours: str, unused: list[int]) -> None:
    if (at := offered_column(table, ours, unused)) is not None:
        header = table.headers[at]
        (table.warn if _is_named(header, ours) else table.note)(
            f"{shorten(header)} was not used, but could serve as {ours}. "
            f"{table.how_to_say(ours, header)}"
        )


def _warn_of_status(table: Table, unused: list[int]) -> None:
    kept_by = fold(table.choices.get("keep", ""))
    for at in unused:
        header = table.headers[at]
        if not re.search("status|^(is)?(open|active)$|closed|clos(e|ing|ure)date", fold(header)):
            continue
        counts = Counter(table.cells[:, at]).most_common()
        if len(counts) > 1 and fold(header) not in kept_by:
            shown = ", ".join(f"{shorten(text)} ({count:,})" for text, count in counts[:5])
            table.warn(
                f"{shorten(header)} holds {shown}, and every row was read alike. To leave out "
                "stores that are closed or only planned, say which rows to keep. "
                + table.how_to_keep(f"{header} = {counts[0][0][:40]}")
            )
