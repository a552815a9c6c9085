"""The words that people use for our columns and roles."""

from __future__ import annotations

import re

from drbp._words import fold


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Within each list, the earlier word is the better match.
LOCATION_COLUMNS = {
    "id": _words(
        "id locationid siteid storeid placeid code locationcode sitecode storecode key storenum "
        "storenumber storeno geoid identifier"
    ),
    "name": _words(
        "name locationname sitename storename placename cityname location site store place city "
        "town market municipality label nom nombre stadt ort ville ciudad"
    ),
    "lat": _words("lat latitude latdd latitud breitengrad breite"),
    "lon": _words("lon longitude long lng londd longitud langengrad lange"),
    "x": _words("x xcoord xcoordinate easting"),
    "y": _words("y ycoord ycoordinate northing"),
    "role": _words("role siterole storerole rolle type sitetype locationtype kind status category"),
    "capacity": _words("capacity cap maxcapacity storecapacity kapazitat capacite capacidad"),
    "opening_cost": _words("openingcost opencost fixedcost setupcost costtoopen cost rent"),
    "margin": _words("margin unitmargin marginperunit profitperunit unitprofit marge margen"),
    "demand_low": _words("demandlow lowdemand demandmin mindemand minimumdemand lowerbound low"),
    "demand_high": _words(
        "demandhigh highdemand demandmax maxdemand maximumdemand upperbound high"
    ),
    "demand_mean": _words(
        "demandmean meandemand averagedemand avgdemand expecteddemand demand mean"
    ),
    "demand_sd": _words(
        "demandsd demandstd demandstdev sddemand standarddeviation sd std stdev stddev"
    ),
    "population": _words(
        "population pop totalpopulation inhabitants residents einwohner habitants poblacion"
    ),
    "region": _words("state statename statecode province region"),
    "country": _words("country countrycode countryname"),
}
PERIOD_WORDS = _words(
    "period date week weekending weekstarting weekbeginning weekstart weekend weekof day month "
    "quarter year time timestamp scenario sample datum woche monat jahr semaine fecha periode"
)
PLACE_WORDS = _words(
    "location locationid place placeid id customer customerid demandpoint market city town zone "
    "tract zip zipcode postcode name locationname store storeid site area region"
)
DEMAND_WORDS = _words(
    "demand quantity qty units unitssold volume totalvolume orders sales value amount menge absatz"
)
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
ALL_WORDS = frozenset(PERIOD_WORDS + PLACE_WORDS + DEMAND_WORDS).union(
    *LOCATION_COLUMNS.values(), *DISTANCE_COLUMNS.values(), *SLOPE_COLUMNS.values()
)

# "Existing" and "store" are missing on purpose: they do not say whose the store is.
_ROLES = {
    "candidate": "candidate candidatesite candidatestore cand potential potentialsite proposed "
    "possible option new newsite kandidat candidat candidato",
    "competitor": "competitor competitorstore competition rival rivalstore incumbent konkurrent "
    "wettbewerber concurrent competidor",
    "required": "required own ours our ownstore ourstore mustopen mandatory fixed committed",
    "": "demand demandpoint customer place none blank na nan null",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()} | {"": ""}
_UNITS = re.compile(
    r"(in|per)?(km|mi|miles|m|min|usd|eur|gbp|units?|deg|degrees|day|week|month|year|period|\d{4})$"
)
_TOTAL = re.compile(
    r"(?i)(grand |sub-?|row |column )?(totals?|sums?|summe|somme|suma|gesamt|totaal|totale)\W*"
    r"|total(us|\W.*)|.+ total|all|ytd|average|avg|mean|median|min|max|std?\W?dev\W?"
)


def rank(header: str, words: tuple[str, ...]) -> int | None:
    """How good a match the header is for one of the words, 0 being the best; None for none."""
    bare = fold(re.sub(r"[(\[].*[)\]]", "", header))
    for penalty, form in enumerate((fold(header), bare, _UNITS.sub("", bare))):
        for word in (form, form.removesuffix("s")):
            if word in words and (penalty < 2 or len(word) > 2):
                return words.index(word) + penalty * len(words)
    return None


def role_named(text: str) -> str | None:
    word = fold(text)
    if text.strip("-–— ") and not word:
        return None
    return _ROLE_OF.get(word, _ROLE_OF.get(word.removesuffix("s") or "?"))


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(label) is not None
