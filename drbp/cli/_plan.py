"""What `solve` and `evaluate` share: each gives one plan, and can write it to a file."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace

import drbp
from drbp.cli._arguments import add_gammas, add_method, add_study, given
from drbp.cli._output import print_answer, watching
from drbp.market import Result
from drbp.study import Study


def add_plan(parser: ArgumentParser) -> None:
    add_study(parser)
    add_gammas(parser)
    add_method(parser)
    parser.add_argument("--out", metavar="PATH", help="write .xlsx, .csv, .geojson, .json or .html")
    parser.add_argument(
        "--draws", type=int, default=0, metavar="N", help="extra ones, for discrete"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def run_plan(
    chosen: Namespace, study: Study, find: Callable[..., Result], *, evaluated: bool
) -> None:
    if chosen.out is not None:
        # Exports load the map and chart libraries, which take longer than most solves.
        from drbp.export import check_destination, write_plan

        check_destination(chosen.out)
    recorded = given(chosen, "solver", "time_limit", "draws", "seed")
    with watching() as watch:
        result = find(method=chosen.method, **recorded, **watch)
    doubts = [doubt.message for doubt in drbp.doubts(study, result.open)]
    result = replace(result, warnings=(*result.warnings, *doubts))
    print_answer(chosen, result.to_dict(), result.summary())
    if chosen.out is not None:
        write_plan(study, result, chosen.out, evaluated=evaluated, **recorded)
