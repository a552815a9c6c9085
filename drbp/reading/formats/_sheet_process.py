"""Reads a workbook with calamine. It runs as a script, in a process with limited memory.

A file of a few kilobytes can describe billions of cells, and calamine ends its process when it
runs out of memory. So that it starts quickly, this script imports nothing of drbp.

It takes a pickled request on standard input, and writes pickled answers: the titles of the visible
sheets, and then each sheet that was not to be skipped.
"""

import contextlib
import io
import itertools
import pickle
import sys
from array import array
from collections import defaultdict
from typing import Any


def _limit(memory: int, seconds: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))


def _sheet(sheet: Any, most_cells: int) -> dict[str, Any]:
    """`codes` has, row by row, the position of each cell's value in `values`."""
    found = {"start": sheet.start or (0, 0), "shape": (sheet.height, sheet.width)}
    if sheet.height * sheet.width > most_cells:
        return found
    positions: dict[Any, int] = defaultdict(itertools.count().__next__)
    codes = array("i")
    for row in sheet.iter_rows() if sheet.height else ():
        # True and 1 would be one key.
        cells = [str(cell) if type(cell) is bool else cell for cell in row]
        codes.extend(map(positions.__getitem__, cells))
    return found | {
        "values": list(positions),
        "codes": codes[len(codes) - sheet.height * sheet.width :].tobytes(),
        "merged": sheet.merged_cell_ranges or [],
    }


def main() -> None:
    request = pickle.load(sys.stdin.buffer)
    sys.path.append(request["library"])
    import python_calamine as calamine

    def answer(value: object) -> None:
        sys.stdout.buffer.write(pickle.dumps(value))
        sys.stdout.buffer.flush()

    _limit(request["memory"], request["seconds"])
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(request.pop("content")))
        shown = (calamine.SheetVisibleEnum.Visible, calamine.SheetTypeEnum.WorkSheet)
        titles = [item.name for item in book.sheets_metadata if (item.visible, item.typ) == shown]
        answer((titles, book.sheet_names))
        for title in titles:
            if title not in request["skip"]:
                with contextlib.suppress(calamine.CalamineError):
                    answer((title, _sheet(book.get_sheet_by_name(title), request["cells"])))
    except calamine.CalamineError:
        sys.exit(request["damaged"])


if __name__ == "__main__":
    main()
