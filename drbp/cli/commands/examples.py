"""List the bundled examples."""

from argparse import ArgumentParser, Namespace

from drbp.reading import EXAMPLES


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def run(chosen: Namespace) -> None:
    width = max(map(len, EXAMPLES)) + 2
    for name, title in EXAMPLES.items():
        print(f"{name:<{width}}{title}")
