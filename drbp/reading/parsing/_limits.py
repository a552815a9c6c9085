"""How much the reader takes. Beyond these it refuses before doing the work."""

from drbp._errors import InputError

MEGABYTE = 1024 * 1024
FILE_MEGABYTES = 100
UNPACKED_MEGABYTES = 300
CELLS = 10_000_000
LOCATIONS = 20_000
PERIODS = 10_000

_CUT_DOWN = "Keep only the rows and columns needed."


class TooManyCells(InputError):
    """Keeping only some of the rows may get round this."""


def check_limit(source: str, found: float, most: int, what: str, remedy: str) -> None:
    if found > most:
        raise InputError(f"{source} has {found:,.0f} {what}, and the limit is {most:,}. {remedy}")


def check_file_size(source: str, size: int) -> None:
    check_limit(source, -(-size // MEGABYTE), FILE_MEGABYTES, "MB", _CUT_DOWN)


def check_unpacked_size(source: str, size: int, remedy: str = _CUT_DOWN) -> None:
    check_limit(source, size / MEGABYTE, UNPACKED_MEGABYTES, "MB when unpacked", remedy)


def check_cells(source: str, cells: int) -> None:
    if cells > CELLS:
        raise TooManyCells(
            f"{source} has {cells:,} cells or more, and the limit is {CELLS:,}. {_CUT_DOWN} In a "
            'CSV file, a choice such as keep = "state = TX" applies before this limit.'
        )


def check_locations(
    source: str, count: int, remedy: str = "Group small places, or split the market."
) -> None:
    check_limit(source, count, LOCATIONS, "locations", remedy)


def check_periods(source: str, count: int) -> None:
    check_limit(source, count, PERIODS, "periods", "Add them up into weeks or months.")
