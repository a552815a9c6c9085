"""Say why a site is in the plan or out of it."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp.analysis import explain_site, forcing_cost
from drbp.cli._arguments import add_gammas, add_study, read_sites, read_study_with_gammas
from drbp.cli._output import print_answer, watching
from drbp.export import as_json, decision, forcing_story, site_story
from drbp.market import FORMAT, build_market


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument("--site", required=True, metavar="ID", help="one of your sites")
    parser.add_argument(
        "--open", action="append", metavar="ID,ID", help="the plan; by default the best one"
    )
    add_gammas(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each solve")


def run(chosen: Namespace) -> None:
    study = read_study_with_gammas(chosen)
    # A mistyped id should not have to wait for a solve.
    build_market(study).plan_of([chosen.site])
    with watching() as watch:
        limit = {"time_limit": chosen.time_limit}
        if chosen.open is None:
            result = drbp.solve(study, **limit, **watch)
        else:
            result = drbp.evaluate(study, read_sites(study, chosen.open), **limit, **watch)
        forcing = forcing_cost(study, result, chosen.site, **limit, stop=watch["stop"])
    case = explain_site(study, result.open, chosen.site)
    data = {"format": FORMAT, "open": result.open, **vars(case), "forcing": forcing.to_dict()}
    lines = [f"{decision(study, result.open)}.", site_story(study, case)]
    text = "\n".join([*lines, forcing_story(study, forcing)])
    print_answer(chosen, as_json(data), text, result.warnings)
