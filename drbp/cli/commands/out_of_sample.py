"""Plan on small samples and score on fresh demand."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp.analysis import DISTRIBUTIONS, summarise_experiment
from drbp.cli._arguments import (
    add_analysis,
    add_scenarios,
    given,
    numbers,
    read_analysis,
    read_study,
)
from drbp.cli._output import print_report, watching


def add_arguments(parser: ArgumentParser) -> None:
    add_analysis(parser)
    parser.add_argument(
        "--gammas", action="append", type=numbers, metavar="G1,G2", help="repeatable"
    )
    parser.add_argument("--baselines", type=_names, metavar="ts-bp,average")
    parser.add_argument("--sizes", type=numbers, metavar="10,100,1000", help="of training samples")
    parser.add_argument("--repeats", type=int, metavar="N", help="samples of each size; default 10")
    parser.add_argument("--test-sets", type=int, metavar="N", help="default 10")
    parser.add_argument("--train", choices=DISTRIBUTIONS)
    parser.add_argument("--test", choices=DISTRIBUTIONS, help="default uniform")
    add_scenarios(parser)


def run(chosen: Namespace) -> int:
    study = read_study(chosen)
    design = given(chosen, "gammas", "baselines", "sizes", "repeats", "test_sets")
    demand = given(chosen, "train", "test", "scenarios", "draws", "seed")
    with watching() as watch:
        report = drbp.out_of_sample(study, **design, **demand, **read_analysis(chosen), **watch)
    print_report(chosen, study, report, summarise_experiment(report.rows))
    return int(not report.rows)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
