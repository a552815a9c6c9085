"""How much the reader takes. Beyond these it refuses before doing the work."""

from drbp._errors import InputError

MEGABYTE = 1024 * 1024
FILE_MEGABYTES = 100
UNPACKED_MEGABYTES = 300
CELLS = 10_000_000
LOCATIONS = 20_000
PERIODS = 10_000


def check_limit(source: str, found: float, most: int, what: str, remedy: str) -> None:
    if found > most:
        raise InputError(f"{source} has {found:,.0f} {what}, and the limit is {most:,}. {remedy}")


def check_file_size(source: str, size: int) -> None:
    megabytes = -(-size // MEGABYTE)
    check_limit(source, megabytes, FILE_MEGABYTES, "MB", "Keep only the rows and columns needed.")


def check_cells(source: str, cells: int) -> None:
    check_limit(source, cells, CELLS, "cells or more", "Keep only the rows and columns needed.")


def check_locations(source: str, count: int) -> None:
    check_limit(source, count, LOCATIONS, "locations", "Group small places, or split the market.")


def check_periods(source: str, count: int) -> None:
    check_limit(source, count, PERIODS, "periods", "Add them up into weeks or months.")
