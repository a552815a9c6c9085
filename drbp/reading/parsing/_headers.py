"""The words that people use for our columns and roles."""

from __future__ import annotations

import re

from drbp._words import fold
from drbp.study import COLUMNS


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Within each list, the earlier word is the better match.
LOOK_UP_COLUMNS = {
    "region": _words("state statename statecode province region stname stusps usps statefp"),
    "country": _words("country countrycode countryname"),
    "town": _words("city town cityname municipality locality stadt ort ville ciudad"),
}
"""Columns that help to find a location on the globe, and are not kept in the study."""

LOCATION_COLUMNS = {name: column.words for name, column in COLUMNS.items()} | LOOK_UP_COLUMNS
OFFERED_COLUMNS = {
    "attractiveness": _words(
        "storesize gla sqm squaremetres squaremeters m2 vkf vkfqm vf area size"
    ),
    "investment": _words("capex capitalexpenditure initialinvestment buildcost fitoutcost"),
    "closing_cost": _words("exitcost"),
    "plot": _words("plotid parcel parcelid"),
}
"""Headers that could serve as one of our columns, if the user says so."""

PERIOD_WORDS = _words(
    "period date week weekending weekstarting weekbeginning weekstart weekend weekof day month "
    "quarter year time timestamp scenario sample datum woche monat jahr semaine fecha periode"
)
PLACE_WORDS = _words(
    "location locationid place placeid id customer customerid demandpoint market city town zone "
    "tract zip zipcode postcode name locationname store storeid site area region"
)
QUANTITY_WORDS = _words(
    "demand quantity qty units unitssold volume totalvolume orders menge absatz"
)
DEMAND_WORDS = QUANTITY_WORDS + _words("sales value amount")
"""The last three may as well be money."""

_SITE_WORDS = _words(
    "site siteid sitename store storeid storename facility facilityid depot warehouse "
    "origin originid originname from fromid source inputid"
)
_DESTINATION_WORDS = _words(
    "location locationid locationname customer customerid demandpoint demandid place tract zone "
    "destination destinationid destinationname dest to toid target targetid"
)
DISTANCE_COLUMNS = {
    "site": _SITE_WORDS,
    "location": _DESTINATION_WORDS,
    "distance": _words(
        "distance dist roaddistance km kilometres kilometers miles metres meters traveltime "
        "drivetime minutes duration time length totallength cost entfernung distancia value"
    ),
}
SLOPE_COLUMNS = {
    "site": _SITE_WORDS,
    "location": _DESTINATION_WORDS,
    "driver": ("driver",),
    "slope": ("slope", "value"),
}
VISIT_COLUMNS = {
    "site": _words("site siteid sitename store storeid storename shop destination to"),
    "location": _words("location locationid place placeid zone tract home origin from"),
    "visits": _words("visits visitors trips purchases customers shoppers transactions count"),
}
ALL_WORDS = frozenset(PERIOD_WORDS + PLACE_WORDS + DEMAND_WORDS).union(
    *LOCATION_COLUMNS.values(), *DISTANCE_COLUMNS.values(), *SLOPE_COLUMNS.values()
)

# "Store" and "open" are missing on purpose: they do not say whose the store is.
_ROLES = {
    "candidate": "candidate candidatesite candidatestore cand potential potentialsite proposed "
    "possible option new newsite kandidat candidat candidato",
    "competitor": "competitor competitorstore competition rival rivalstore incumbent konkurrent "
    "wettbewerber concurrent competidor",
    "required": "required own ours our ownstore ourstore mustopen mandatory fixed committed",
    "existing": "existing existingstore existingsite",
    "rival_candidate": "rivalcandidate competitorcandidate",
    "": "demand demandpoint customer place none blank na nan null",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()} | {"": ""}
_BARE_TOTAL = re.compile(
    r"(?i)(grand |sub-?|row |column )?(totals?|sums?|summe|somme|suma|gesamt|totaal|totale)\W*"
    r"|all|ytd|average|avg|mean|median|min|max|std?\W?dev\W?"
)
_NAMED_TOTAL = re.compile(r"(?i)total(us|\W.*)|.+ total")


def parts_of(header: str) -> list[str]:
    """The words in a header, such as total, travel and time in "Total_TravelTime"."""
    return [fold(part) for part in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+", header)]


def role_named(text: str) -> str | None:
    word = fold(text)
    if text.strip("-–— ") and not word:
        return None
    return _ROLE_OF.get(word, _ROLE_OF.get(word.removesuffix("s") or "?"))


def is_total(label: str, *, bare: bool = False) -> bool:
    """With `bare`, a label such as "Total North", which could be a name, does not count."""
    return bool(_BARE_TOTAL.fullmatch(label) or (not bare and _NAMED_TOTAL.fullmatch(label)))
