"""Find what each number of stores guarantees."""

import dataclasses
import time
from argparse import ArgumentParser, Namespace

import drbp
from drbp.analysis import Report
from drbp.cli._arguments import add_gammas, add_study, read_study_with_gammas
from drbp.cli._output import print_answer, print_report, watching
from drbp.market import FORMAT
from drbp.methods import profit_by_stores
from drbp.study import Study


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_gammas(parser)
    parser.add_argument("--share", type=float, help="the fewest stores for a share, such as 0.4")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS")


def run(chosen: Namespace) -> None:
    study = read_study_with_gammas(chosen)
    if chosen.share is None:
        _every_count(chosen, study)
    else:
        _fewest(chosen, study)


def _every_count(chosen: Namespace, study: Study) -> None:
    start, keys = time.perf_counter(), ("profit", "open", "ceiling", "gap", "status")
    with watching() as watch:
        results = profit_by_stores(study, time_limit=chosen.time_limit, stop=watch["stop"])
        rows = tuple(
            {"max_stores": count, **{key: result.to_dict()[key] for key in keys}}
            for count, result in results
        )
    seconds = time.perf_counter() - start
    print_report(chosen, study, Report(rows=rows, seconds=seconds, done=len(rows), total=len(rows)))


def _fewest(chosen: Namespace, study: Study) -> None:
    with watching() as watch:
        found = drbp.fewest_stores(
            study, chosen.share, time_limit=chosen.time_limit, stop=watch["stop"]
        )
    lines = [
        f"Stores needed: {found.stores}" if found.reached else "No plan found reaches that share.",
        f"Open: {', '.join(found.open) or 'nothing'}",
        f"Guaranteed market share: {found.share:.2%}",
        f"Guaranteed average profit: {found.profit:,.2f}",
    ]
    data = {"format": FORMAT, **dataclasses.asdict(found)}
    print_answer(chosen, data, "\n".join(lines), study.warnings)
