"""Set named plans side by side."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp._errors import InputError
from drbp.cli._arguments import (
    add_analysis,
    add_gammas,
    add_test_demand,
    given,
    read_analysis,
    read_sites,
    read_study_with_gammas,
    read_test_demand,
)
from drbp.cli._output import print_report, watching
from drbp.study import SETTINGS


def add_arguments(parser: ArgumentParser) -> None:
    add_analysis(parser)
    add_gammas(parser)
    add_test_demand(parser)
    parser.add_argument("--plan", action="append", required=True, metavar="NAME=ID,ID")
    parser.add_argument(
        "--customers", choices=SETTINGS["customers"].choices, help="in place of the study's"
    )
    parser.add_argument(
        "--after-reply", action="store_true", help="simulate each plan after the worst reply to it"
    )


def run(chosen: Namespace) -> int:
    study, plans = read_study_with_gammas(chosen), {}
    for text in chosen.plan:
        name, equals, sites = text.partition("=")
        if not equals or name in plans:
            raise InputError(f"--plan {text!r} needs a name of its own. Write it like North=2,3.")
        plans[name] = read_sites(study, [sites])
    options = read_test_demand(chosen) | read_analysis(chosen)
    options |= given(chosen, "customers", "after_reply")
    with watching() as watch:
        report = drbp.compare(study, plans, **options, **watch)
    print_report(chosen, study, report)
    return int(not report.rows)
