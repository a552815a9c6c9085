"""The `drbp` command: finding the commands, and the exit status."""

from __future__ import annotations

import argparse
import ast
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from drbp._errors import InputError, SolverError


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 for an answer, 2 for bad input and 1 for a failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        chosen = build_parser().parse_args(arguments)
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


def build_parser() -> argparse.ArgumentParser:
    """One command for each module in `commands/`, none of which is imported until it is chosen."""
    parser = argparse.ArgumentParser(
        prog="drbp", description="Which stores to open against a rival.", allow_abbrev=False
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", parser_class=_Command)
    for path in sorted(Path(__file__).with_name("commands").glob("[a-z]*.py")):
        description = ast.get_docstring(ast.parse(path.read_bytes())) or ""
        summary = description.partition("\n")[0].rstrip(".")
        commands.add_parser(
            path.stem.replace("_", "-"),
            module=f"drbp.cli.commands.{path.stem}",
            help=summary[:1].lower() + summary[1:],
            description=description,
        )
    return parser


class _Command(argparse.ArgumentParser):
    """Gets its arguments from its module when it is first asked to parse."""

    def __init__(self, module: str, **options: Any) -> None:
        super().__init__(**options, allow_abbrev=False)
        self._module = module

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self.get_default("command") is None:
            module = import_module(self._module)
            module.add_arguments(self)
            self.set_defaults(command=module.run)
        return super().parse_known_args(args, namespace)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        # This import alone would double the time that `drbp --help` takes.
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"drbp {version('drbp')}")
        except PackageNotFoundError:
            print("drbp (not installed)")
        parser.exit()
