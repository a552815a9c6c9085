"""Open the dashboard."""

from argparse import ArgumentParser, Namespace

from drbp.ui import run_app


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, metavar="N")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--host", default="127.0.0.1", help="any but loopback implies --shared")
    parser.add_argument("--shared", action="store_true", help="keep each visitor's work apart")


def run(chosen: Namespace) -> int:
    return run_app(chosen.port, not chosen.no_browser, chosen.host, chosen.shared)
