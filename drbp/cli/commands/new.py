"""Start a study from a region's name, with its towns, rivals and proposed candidates."""

import shlex
from argparse import ArgumentParser, Namespace

from drbp.cli._arguments import add_json, given
from drbp.cli._output import print_answer
from drbp.reading import write_study
from drbp.starting import new_study, study_doubts
from drbp.study import place_ids, site_ids

_OPTIONS = ("max_stores", "radius", "rivals", "shops", "brands", "people", "currency", "period")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="FOLDER", help="where to write the study; nothing is overwritten")
    add("--region", required=True, help='a country, a US state ("Texas, US"), or a town')
    add("--radius", type=float, metavar="KM", help="how far around a town the market reaches")
    add("--rivals", metavar="FILE", help="the rival's stores: a table, or an .osm.pbf extract")
    add("--shop", dest="shops", action="append", metavar="KIND",
        help="a kind of shop in the extract, such as supermarket; may be repeated")  # fmt: skip
    add("--brand", dest="brands", action="append", metavar="NAME",
        help="take only this brand's stores; may be repeated")  # fmt: skip
    add("--people", metavar="FILE", help="places with populations, to use in place of towns")
    add("--per-head", type=float, required=True, metavar="N",
        help="what one person buys in a period, from you and the rivals together")  # fmt: skip
    add("--margin", type=float, required=True, metavar="M",
        help="what you earn on each unit of that: 0.25 for 25%%, if N is money")  # fmt: skip
    add("--opening-cost", type=float, required=True, metavar="C",
        help="what one store costs to run for a period")  # fmt: skip
    add("--max-stores", type=int, metavar="K", help="the most stores to open (default 10)")
    add("--currency", help="a label for money (default: the region's)")
    add("--period", help="a label for the period of N and C, such as year")
    add_json(parser)


def run(chosen: Namespace) -> None:
    figures = given(chosen, "per_head", "margin", "opening_cost", *_OPTIONS)
    study = new_study(chosen.region, **figures)
    write_study(study, chosen.folder)
    counts = {
        "people": int(study.locations["population"].sum()),
        "places": len(place_ids(study)),
        "rivals": len(site_ids(study, "competitor")),
        "candidates": len(site_ids(study, "candidate")),
    }
    lines = [
        f"Wrote {study.name} to {chosen.folder}.",
        *(f"{name.capitalize()}: {count:,}" for name, count in counts.items()),
        f"Next: drbp solve {shlex.quote(chosen.folder)}",
    ]
    data = {"format": 1, "folder": chosen.folder, "region": study.name, **counts}
    warnings = [*(doubt.message for doubt in study_doubts(study)), *study.warnings]
    print_answer(chosen, data, "\n".join(lines), warnings)
