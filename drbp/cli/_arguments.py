"""The arguments that several commands share, each beside the function that reads it."""

from __future__ import annotations

import csv
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from typing import Any

import drbp
from drbp.analysis import DISTRIBUTIONS
from drbp.methods import METHODS, with_gammas
from drbp.solvers import SOLVERS
from drbp.study import SETTINGS, Setting, Study

_TABLES = ("locations", "demand", "distances")


def given(chosen: Namespace, *names: str) -> dict[str, Any]:
    """The named arguments that have a value, so that the others keep the Python defaults."""
    return {name: value for name in names if (value := getattr(chosen, name)) is not None}


def help_of(setting: Setting) -> str:
    """The schema's help, without what it says of blanks and ranges, which a flag does not take."""
    meaning = setting.help.partition(";")[0].replace("%", "%%")
    return meaning[:1].lower() + meaning[1:]


def numbers(text: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        message = f"{text!r} is not a list of numbers. Write it like 0,0.5,1."
        raise ArgumentTypeError(message) from None
    return [int(value) if value.is_integer() else value for value in values]


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else")


def add_study(parser: ArgumentParser) -> None:
    """STUDY, the tables that may replace its own, and `--json`."""
    parser.add_argument("study", metavar="STUDY", help="a folder, TOML file, workbook or example")
    for name in _TABLES:
        parser.add_argument(f"--{name}", metavar="FILE", help=f"in place of the study's {name}")
    parser.add_argument("--keep", metavar='"COLUMN = VALUE"', help="use only these locations")
    add_json(parser)


def read_study(chosen: Namespace) -> Study:
    return drbp.load_study(chosen.study, **given(chosen, *_TABLES, "keep"))


def add_gammas(parser: ArgumentParser) -> None:
    for name in ("gamma1", "gamma2"):
        parser.add_argument(f"--{name}", type=float, metavar="G", help=help_of(SETTINGS[name]))


def read_study_with_gammas(chosen: Namespace) -> Study:
    return with_gammas(read_study(chosen), chosen.gamma1, chosen.gamma2)


def add_open(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--open", action="append", required=True, metavar="ID,ID", help='the sites; "" for none'
    )


def read_sites(study: Study, texts: Iterable[str]) -> list[str]:
    """Each text is one id, or a list of ids in which those with commas are quoted."""
    known = set(study.locations["id"])
    lists = (
        [text] if text in known else next(csv.reader([text], skipinitialspace=True), [])
        for text in texts
    )
    return [site.strip() for sites in lists for site in sites if site.strip()]


def add_method(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=list(METHODS), default="auto", type=str.lower)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each solve")
    parser.add_argument("--solver", choices=SOLVERS, type=str.lower)


def add_analysis(parser: ArgumentParser) -> None:
    """What every command that runs many solves takes."""
    add_study(parser)
    add_method(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="processes; by default all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")


def read_analysis(chosen: Namespace) -> dict[str, Any]:
    return given(chosen, "method", "time_limit", "solver", "jobs", "scheduler")


def add_scenarios(parser: ArgumentParser) -> None:
    parser.add_argument("--scenarios", metavar="FILE", help="laid out like demand")
    parser.add_argument("--draws", type=int, metavar="N", help="default 5000")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def add_test_demand(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--distribution", choices=DISTRIBUTIONS, help="draws, in place of the history"
    )
    add_scenarios(parser)


def read_test_demand(chosen: Namespace) -> dict[str, Any]:
    return given(chosen, "scenarios", "distribution", "draws", "seed")
