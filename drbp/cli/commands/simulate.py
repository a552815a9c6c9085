"""Score a plan period by period."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp.cli._arguments import (
    add_open,
    add_study,
    add_test_demand,
    read_sites,
    read_study,
    read_test_demand,
)
from drbp.cli._output import print_answer


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_open(parser)
    parser.add_argument(
        "--reply",
        action="append",
        default=[],
        metavar="ID,ID",
        help="sites that the rival opens too",
    )
    add_test_demand(parser)


def run(chosen: Namespace) -> None:
    study = read_study(chosen)
    open_sites, reply = read_sites(study, chosen.open), read_sites(study, chosen.reply)
    simulation = drbp.simulate(study, open_sites, reply=reply, **read_test_demand(chosen))
    print_answer(chosen, simulation.to_dict(), simulation.summary(), study.warnings)
