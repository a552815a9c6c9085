"""Every setting of a study and every column of its locations, each stated once.

The checks, the readers, the workbook, the export record, the editors and the sweeps all follow from
these two tables. A setting also needs its attribute on `Study`; see docs/extending.md.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["text", "choice", "whole", "number", "range", "ids"]
"""A range is one number, or a pair [low, high]."""

Topic = Literal["study", "plan", "demand", "customers", "huff", "reply", "network", "money"]
Unit = Literal["", "distance", "km", "money", "money per period", "money per unit", "demand"]
"""`distance` is whatever the study's distances are in; `km` is always a straight line."""

ROLES = ("candidate", "competitor", "required", "existing", "rival_candidate")
OUR_ROLES = ("candidate", "required", "existing")


@dataclass(frozen=True)
class Setting:
    """One assumption of the planner's.

    Attributes:
        label, help: In a planner's words, for editors and for the workbook.
        topic: What it belongs with. Those of `huff` apply only to customers who share their trade.
        default: None where the setting may be left blank.
        swept: Whether a sweep can vary it.
        is_label: It cannot change an answer, and so stays out of the fingerprint.
        in_format_1: Version 1 of the stored formats always holds it. Any other setting is stored,
            and counts in the fingerprint, only where it differs from its default.
    """

    name: str
    kind: Kind
    label: str
    help: str
    topic: Topic
    default: Any = None
    least: float = 0
    most: float = math.inf
    choices: tuple[str, ...] = ()
    unit: Unit = ""
    swept: bool = False
    is_label: bool = False
    in_format_1: bool = False


@dataclass(frozen=True)
class Column:
    """One column of the locations. Blank is NaN in a number and "" in a text.

    Attributes:
        words: Folded headers that mean this column, the best match first.
        roles: The roles of the rows to which it applies, with "" for a place; empty for all rows.
        is_label, in_format_1: As for a setting; a blank column is the default.
    """

    name: str
    kind: Literal["text", "number"]
    label: str
    help: str
    topic: Topic
    words: tuple[str, ...]
    roles: tuple[str, ...] = ()
    least: float = 0
    unit: Unit = ""
    is_label: bool = False
    in_format_1: bool = False


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# fmt: off
_SETTINGS = (
    Setting("name", "text", "Name", "What the study is called",
            "study", "Untitled study", is_label=True, in_format_1=True),
    Setting("max_stores", "whole", "Most stores to open",
            "The most candidates to open; blank for no limit",
            "plan", swept=True, in_format_1=True),
    Setting("gamma1", "number", "How far off the average may be (γ₁)",
            "How far off the average may be; 0 or more",
            "demand", 0.0, swept=True, in_format_1=True),
    Setting("gamma2", "number", "How much wider the spread may be (γ₂)",
            "How much wider the spread may be; 1 or more",
            "demand", 1.0, least=1, swept=True, in_format_1=True),
    Setting("covariance", "choice", "Covariance of the history", "auto, sample or shrunk",
            "demand", "auto", choices=("auto", "sample", "shrunk"), in_format_1=True),
    Setting("budget", "number", "Budget per period",
            "The most that opening costs may add up to; blank for no limit",
            "plan", unit="money per period", in_format_1=True),
    Setting("max_distance", "number", "Longest trip",
            "Customers travel no further; blank for no limit",
            "customers", unit="distance", in_format_1=True),
    Setting("ties", "choice", "Customers who are equally near two stores",
            "pessimistic or optimistic",
            "customers", "pessimistic", choices=("pessimistic", "optimistic"), in_format_1=True),
    Setting("support_low", "number", "Lowest demand",
            "Least total demand, as a multiple of the average; blank for the data's",
            "demand", most=1, swept=True, in_format_1=True),
    Setting("support_high", "number", "Highest demand",
            "Most total demand, as a multiple of the average; blank for the data's",
            "demand", least=1, swept=True, in_format_1=True),
    Setting("force_open", "ids", "Must open", "A candidate that must open; one row for each",
            "plan", (), in_format_1=True),
    Setting("force_closed", "ids", "Must stay closed",
            "A candidate that must stay closed; one row for each",
            "plan", (), in_format_1=True),
    Setting("notes", "text", "Notes", "Where the data came from",
            "study", "", is_label=True, in_format_1=True),
    Setting("correlation", "number", "How far places move together",
            "Without a history: the correlation between every two places' demand, from 0 to 1",
            "demand", 0.0, most=1),
    Setting("customers", "choice", "How customers pick a store",
            "nearest, or huff for customers who share their trade among stores",
            "customers", "nearest", choices=("nearest", "huff")),
    Setting("decay", "range", "How fast a store's pull fades with distance",
            "Under huff: how fast a store's pull fades with distance; a number, or low and high",
            "huff", 2.0, swept=True),
    Setting("decay_form", "choice", "Shape of the fading", "Under huff: power or exponential",
            "huff", "power", choices=("power", "exponential")),
    Setting("min_distance", "number", "Shortest trip",
            "Under huff: a shorter trip counts as this long; blank for the default",
            "huff", unit="distance"),
    Setting("attractiveness_power", "number", "How much a store's size counts",
            "Under huff: a store's pull grows with this power of its attractiveness",
            "huff", 1.0, least=-math.inf),
    Setting("rival_openings", "whole", "Stores that the rival may open in reply",
            "The most stores that the rival opens after seeing the plan",
            "reply", 0, swept=True),
    Setting("max_closures", "whole", "Most stores to close",
            "The most existing stores to close; blank for no limit", "network"),
    Setting("min_spacing", "number", "Least distance between your stores",
            "The least straight-line distance from a new store to any other open store of yours",
            "network", 0.0, unit="km"),
    Setting("investment_budget", "number", "Budget for investment",
            "The most that open stores' investments may add up to; blank for no limit",
            "money", unit="money"),
    Setting("years", "number", "Years to repay an investment",
            "The years over which an investment is repaid", "money"),
    Setting("periods_per_year", "number", "Periods in a year",
            "52 if demand and costs are per week, 12 if per month, 1 if per year", "money"),
    Setting("discount_rate", "number", "Discount rate per year",
            "Per year, as a fraction: 0.08 for 8%", "money", 0.0, most=1),
    Setting("currency", "text", "Currency", "A label for money, such as USD or €",
            "study", "", is_label=True),
    Setting("period", "text", "Period", "What demand and costs are per, such as week",
            "study", "", is_label=True),
    Setting("distance_unit", "text", "Unit of distance",
            "A label for distances, such as km or minutes", "study", "", is_label=True),
)

_COLUMNS = (
    Column("id", "text", "Id", "What the other tables call it", "study",
           _words("id locationid siteid storeid placeid code locationcode sitecode storecode key "
                  "storenum storenumber storeno geoid identifier"), in_format_1=True),
    Column("name", "text", "Name", "What maps and reports call it", "study",
           _words("name locationname sitename storename placename cityname location site store "
                  "place city town market municipality label nom nombre stadt ort ville ciudad"),
           in_format_1=True),
    Column("role", "text", "Role", f"{', '.join(ROLES)}, or blank for a place", "study",
           _words("role siterole storerole rolle type sitetype locationtype kind status category"),
           in_format_1=True),
    Column("lat", "number", "Latitude", "In degrees north", "study",
           _words("lat latitude latdd latitud breitengrad breite"),
           least=-math.inf, in_format_1=True),
    Column("lon", "number", "Longitude", "In degrees east", "study",
           _words("lon longitude long lng londd longitud langengrad lange"),
           least=-math.inf, in_format_1=True),
    Column("x", "number", "x", "On a flat map, in place of the longitude", "study",
           _words("x xcoord xcoordinate easting"), least=-math.inf, in_format_1=True),
    Column("y", "number", "y", "On a flat map, in place of the latitude", "study",
           _words("y ycoord ycoordinate northing"), least=-math.inf, in_format_1=True),
    Column("capacity", "number", "Capacity", "The most sold in a period; blank for no limit",
           "plan", _words("capacity cap maxcapacity storecapacity kapazitat capacite capacidad"),
           (*OUR_ROLES, "competitor"), unit="demand", in_format_1=True),
    Column("opening_cost", "number", "Cost per period", "What it costs to keep open", "plan",
           _words("openingcost opencost fixedcost setupcost costtoopen cost rent"),
           OUR_ROLES, unit="money per period", in_format_1=True),
    Column("margin", "number", "Margin", "What the store earns on each unit that it sells", "plan",
           _words("margin unitmargin marginperunit profitperunit unitprofit marge margen"),
           OUR_ROLES, unit="money per unit", in_format_1=True),
    Column("demand_low", "number", "Lowest demand", "In any one period", "demand",
           _words("demandlow lowdemand demandmin mindemand minimumdemand lowerbound low"),
           ("",), unit="demand", in_format_1=True),
    Column("demand_high", "number", "Highest demand", "In any one period", "demand",
           _words("demandhigh highdemand demandmax maxdemand maximumdemand upperbound high"),
           ("",), unit="demand", in_format_1=True),
    Column("demand_mean", "number", "Average demand", "Per period, without a history", "demand",
           _words("demandmean meandemand averagedemand avgdemand expecteddemand demand mean"),
           ("",), unit="demand", in_format_1=True),
    Column("demand_sd", "number", "Spread of demand", "Its standard deviation", "demand",
           _words("demandsd demandstd demandstdev sddemand standarddeviation sd std stdev stddev"),
           ("",), unit="demand", in_format_1=True),
    Column("population", "number", "Population", "People who live there", "demand",
           _words("population pop totalpopulation inhabitants residents einwohner habitants "
                  "poblacion"), ("",), in_format_1=True),
    Column("attractiveness", "number", "Attractiveness",
           "A store's pull, such as its floor area; blank for 1", "huff",
           _words("attractiveness attraction attractivity attraktivitat"), ROLES),
    Column("outside_weight", "number", "Pull of other shops",
           "The weight of shops that the study leaves out; blank for 0", "huff",
           _words("outsideweight"), ("",)),
    Column("min_distance", "number", "Shortest trip",
           "A shorter trip from this place counts as this long; blank for the study's", "huff",
           _words("mindistance minimumdistance"), ("",), unit="distance"),
    Column("closing_cost", "number", "Cost if closed", "Paid per period if the store is closed",
           "network", _words("closingcost closurecost costtoclose"), ("existing",),
           unit="money per period"),
    Column("plot", "text", "Plot", "Of the rows with one value here, at most one opens",
           "network", _words("plot"), ROLES),
    Column("investment", "number", "Investment", "One-off, and repaid over the study's years",
           "money", _words("investment oneoffinvestment"), OUR_ROLES, unit="money"),
    Column("brand", "text", "Brand", "Whose store it is", "study",
           _words("brand brandname"), ROLES, is_label=True),
)
# fmt: on

SETTINGS = {setting.name: setting for setting in _SETTINGS}
COLUMNS = {column.name: column for column in _COLUMNS}
TEXT_COLUMNS = tuple(name for name, column in COLUMNS.items() if column.kind == "text")
NUMBER_COLUMNS = tuple(name for name, column in COLUMNS.items() if column.kind == "number")
