"""Fit how customers choose a store to observed visits or sales."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp._errors import InputError
from drbp.cli._arguments import add_study, given, read_study
from drbp.cli._output import print_answer
from drbp.study import SETTINGS


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument(
        "--visits",
        required=True,
        metavar="FILE",
        help="location, site, visits; a missing pair is 0",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="visits=HEADER",
        help="the file's own header for location, site or visits, or its sheet; repeatable",
    )
    parser.add_argument("--sales", action="store_true", help="the amounts are money or goods")
    parser.add_argument(
        "--decay-form", choices=SETTINGS["decay_form"].choices, help="in place of the study's"
    )


def run(chosen: Namespace) -> None:
    columns = {}
    for text in chosen.column:
        name, equals, header = text.partition("=")
        if not equals:
            raise InputError(f"--column {text!r} names no header. Write it like visits=Trips.")
        columns[name.strip()] = header.strip()
    study = read_study(chosen).replace(**given(chosen, "decay_form"))
    try:
        fit = drbp.calibrate(study, chosen.visits, columns=columns, sales=chosen.sales)
    except InputError as error:
        if "[columns.visits]" not in str(error):
            raise
        hint = "A column can also be named on the command line, as in --column visits=HEADER."
        raise InputError(*error.problems, hint) from None
    print_answer(chosen, fit.to_dict(), fit.summary(), study.warnings)
