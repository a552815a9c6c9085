"""The `drbp` command: its arguments and its exit status."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import PackageNotFoundError, version

from drbp._errors import InputError, SolverError
from drbp.analysis import AXES, DISTRIBUTIONS
from drbp.cli import _commands
from drbp.market import METHODS
from drbp.solvers import SOLVERS

__all__ = ["main"]

_Parser = argparse.ArgumentParser
_SWEPT = {
    "gamma1": "how far off the average may be",
    "gamma2": "how far demand may swing",
    "support_low": "the lowest demand, as a share of the mean",
    "support_high": "the highest demand, as a multiple of the mean",
    "max_stores": "the most candidates to open",
    "cost_scale": "multiples of your opening costs",
    "margin_scale": "multiples of your margins",
    "capacity_scale": "multiples of your capacities",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 for an answer, 2 for bad input and 1 for a failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    chosen = _parser().parse_args(arguments)
    try:
        status = chosen.command(chosen) or 0
        sys.stdout.flush()
        return int(status)
    except InputError as error:
        print(*(f"error: {problem}" for problem in error.problems), sep="\n", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("Stopped before there was an answer.", file=sys.stderr)
    except Exception as error:
        if os.environ.get("DRBP_DEBUG"):
            raise
        unexpected = f"{type(error).__name__}: {error}. Set DRBP_DEBUG=1 to see where."
        print(f"error: {error if isinstance(error, SolverError) else unexpected}", file=sys.stderr)
    return 1


def _parser() -> _Parser:
    parser = _Parser(
        prog="drbp", description="Which stores to open against a rival.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"drbp {_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, *groups: Callable[[_Parser], None]) -> _Parser:
        child = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        child.set_defaults(command=getattr(_commands, name.replace("-", "_")))
        for add in groups:
            add(child)
        return child

    app = command("app", "open the dashboard")
    app.add_argument("--port", type=int, metavar="N")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")
    app.add_argument("--host", default="127.0.0.1", help="any but loopback implies --shared")
    app.add_argument("--shared", action="store_true", help="keep each visitor's work apart")

    single = (_study, _gammas, _method, _one_answer)
    solve = command("solve", "find the best plan", *single)
    solve.add_argument("--plans", type=int, default=1, metavar="N", help="return the best N plans")
    solve.add_argument("--plain", action="store_true", help="the paper's algorithm, unpruned")
    command("evaluate", "find what a given plan guarantees", *single, _open)
    command("simulate", "score a plan period by period", _study, _open, _demand)

    stores = command("stores", "find what each number of stores guarantees", _study, _gammas)
    stores.add_argument("--share", type=float, help="the fewest stores for a share, such as 0.4")
    stores.add_argument("--time-limit", type=float, metavar="SECONDS")

    many = (_study, _method, _many_answers)
    sweep = command("sweep", "solve at every combination of values", *many)
    for name in AXES:
        flag = f"--{name.replace('_', '-')}"
        sweep.add_argument(flag, type=_numbers, metavar="A,B", help=_SWEPT[name])

    compare = command("compare", "set named plans side by side", *many, _gammas, _demand)
    compare.add_argument("--plan", action="append", required=True, metavar="NAME=ID,ID")

    test = command("out-of-sample", "plan on small samples and score on fresh demand", *many)
    test.add_argument(
        "--gammas", action="append", type=_numbers, metavar="G1,G2", help="repeatable"
    )
    test.add_argument("--baselines", metavar="ts-bp,average")
    test.add_argument("--sizes", type=_numbers, metavar="10,100,1000", help="of training samples")
    test.add_argument("--repeats", type=int, metavar="N", help="samples of each size; default 10")
    test.add_argument("--test-sets", type=int, metavar="N", help="default 10")
    test.add_argument("--train", choices=DISTRIBUTIONS)
    test.add_argument("--test", choices=DISTRIBUTIONS, help="default uniform")
    _scenarios(test)

    gamma = command("choose-gamma", "recommend gammas by cross-validation on the history", *many)
    gamma.add_argument("--confidence", type=float, default=0.9, help="default 0.9")
    gamma.add_argument("--horizon", type=int, metavar="N", help="periods in each test")
    gamma.add_argument("--seed", type=int, default=0, metavar="N")

    command("examples", "list the bundled examples")
    command("doctor", "show which solvers work").add_argument("--json", action="store_true")
    return parser


def _version() -> str:
    try:
        return version("drbp")
    except PackageNotFoundError:
        return "(not installed)"


def _numbers(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        message = f"{text!r} is not a list of numbers. Write it like 0,0.5,1."
        raise argparse.ArgumentTypeError(message) from None
    return [int(number) if number.is_integer() else number for number in numbers]


def _study(parser: _Parser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a folder, TOML file, workbook or example")
    for name in ("locations", "demand", "distances"):
        parser.add_argument(f"--{name}", metavar="FILE", help=f"in place of the study's {name}")
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else")


def _gammas(parser: _Parser) -> None:
    for name in ("gamma1", "gamma2"):
        parser.add_argument(f"--{name}", type=float, metavar="G", help=_SWEPT[name])


def _method(parser: _Parser) -> None:
    parser.add_argument("--method", choices=METHODS, default="auto", type=str.lower)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each solve")
    parser.add_argument("--solver", choices=SOLVERS, type=str.lower)


def _one_answer(parser: _Parser) -> None:
    parser.add_argument("--out", metavar="PATH", help="write .xlsx, .csv, .geojson, .json or .html")
    parser.add_argument(
        "--draws", type=int, default=0, metavar="N", help="extra ones, for discrete"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def _many_answers(parser: _Parser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="processes; by default all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")


def _open(parser: _Parser) -> None:
    parser.add_argument(
        "--open", action="append", required=True, metavar="ID,ID", help='the sites; "" for none'
    )


def _scenarios(parser: _Parser) -> None:
    parser.add_argument("--scenarios", metavar="FILE", help="laid out like demand")
    parser.add_argument("--draws", type=int, metavar="N", help="default 5000")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def _demand(parser: _Parser) -> None:
    parser.add_argument(
        "--distribution", choices=DISTRIBUTIONS, help="draws, in place of the history"
    )
    _scenarios(parser)
