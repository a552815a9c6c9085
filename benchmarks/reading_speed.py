"""How fast a workbook loads beside the same CSV, and what refusing an oversized file costs.

python -m benchmarks.reading_speed

A history of 78,000 rows must load from xlsx within 5 times the CSV's time. Each file past a limit
must be refused within 10 s, by a process that may take no more than 1 GB beyond its imports.
"""

from __future__ import annotations

import gzip
import io
import json
import resource
import sqlite3
import struct
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import drbp
from benchmarks.measure import markdown, peak_megabytes, timed, verdict
from drbp.reading import read_places
from drbp.reading.parsing import CELLS, MEGABYTE

PLACES, WEEKS = 500, 156
MOST_RATIO, MOST_SECONDS, MEMORY_CAP = 5, 10, 1024 * MEGABYTE


def workbook(rows: Iterable[Iterable[object]]) -> bytes:
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(list(row))
    book.save(stream)
    return stream.getvalue()


def speed(folder: Path) -> tuple[float, float]:
    """Seconds to load the same study with its history as CSV, and as xlsx."""
    random, ids = np.random.default_rng(0), [f"P{number}" for number in range(PLACES)]
    weeks = pd.date_range("2022-01-03", periods=WEEKS, freq="7D")
    history = pd.MultiIndex.from_product([weeks, ids], names=["week", "place"]).to_frame(False)
    history["units"] = random.normal(1000, 100, len(history)).round(1)
    history.to_csv(folder / "demand.csv", index=False)
    (folder / "demand.xlsx").write_bytes(workbook([history, *history.itertuples(index=False)]))
    locations = pd.DataFrame({"id": ids, "x": random.random(PLACES), "y": random.random(PLACES)})
    locations.to_csv(folder / "locations.csv", index=False)
    (folder / "study.toml").write_text('[files]\nlocations = "locations.csv"\n')
    loads = [
        partial(drbp.load_study, folder, demand=folder / f"demand.{e}") for e in ("csv", "xlsx")
    ]
    pd.testing.assert_frame_equal(loads[0]().demand, loads[1]().demand)
    # The two take turns, so that a busy machine slows both.
    seconds = np.median([[timed(load)[1] for load in loads] for _ in range(5)], axis=0)
    return seconds[0], seconds[1]


def zipped(files: dict[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def xlsx(rows: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(workbook([["a" * 30_000]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = b"<worksheet><sheetData>%b</sheetData></worksheet>" % rows
    strings = b"<sst><si><t>%b</t></si></sst>" % (b"a" * 30_000)
    return zipped(parts | {"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": strings})


def ods() -> bytes:
    content = (
        b'<office:spreadsheet><table:table table:name="a"><table:table-row '
        b'table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        b'office:value="1" table:number-columns-repeated="11"/></table:table-row></table:table>'
        b"</office:spreadsheet>"
    )
    kind = b"application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": b"<m/>"})


def geopackage() -> bytes:
    database = sqlite3.connect(":memory:")
    database.execute(f"CREATE TABLE a({', '.join(f'c{number}' for number in range(1000))})")
    database.executemany("INSERT INTO a(c0) VALUES (?)", [(1,)] * (CELLS // 1000 + 1))
    return database.serialize()


def dbase() -> bytes:
    fields = b"".join(struct.pack("<11sc4xB15x", b"c%d" % at, b"C", 1) for at in range(100))
    count = CELLS // 100 + 1
    header = struct.pack("<4BIHH20x", 3, 125, 1, 1, count, 33 + len(fields), 101)
    return header + fields + b"\r" + (b" " + b"a" * 100) * count


ROW = b"<row>" + b"<c><v>1</v></c>" * 10 + b"</row>"
FEATURE = b'{"type":"Feature","properties":{"a":1},"geometry":{"type":"Point","coordinates":[1,2]}}'
OVERSIZED: dict[str, Callable[[], bytes]] = {
    "CSV, one row past the cells": lambda: b"1,2,3,4,5,6,7,8,9,0\n" * (CELLS // 10 + 1),
    "xlsx, one row past the cells": lambda: xlsx(ROW * (CELLS // 10 + 1)),
    "xlsx, a cell in each far corner": lambda: xlsx(
        b'<row><c r="A1"><v>1</v></c></row><row><c r="XFD1048576"><v>1</v></c></row>'
    ),
    "xlsx, 30 GB of repeated text": lambda: xlsx(b'<row><c t="s"><v>0</v></c></row>' * 10**6),
    "ods, 11 million repeated cells": ods,
    "gzip of 10 GB": lambda: gzip.compress(bytes(MEGABYTE)) * 10_000,
    "zip of 301 MB": lambda: zipped({"a.csv": bytes(301 * MEGABYTE)}),
    "Parquet, past the cells": lambda: pd.DataFrame({"a": np.ones(CELLS + 1, bool)}).to_parquet(),
    "GeoPackage, past the cells": geopackage,
    "Shapefile's table, past the cells": dbase,
    "JSON, past the cells": lambda: b"[" + b"[]," * (CELLS + 1) + b"[]]",
    "GeoJSON, 200,000 locations": lambda: b"[" + b",".join([FEATURE] * 200_000) + b"]",
    "KML, 3 million placemarks": lambda: b"<kml>" + b"<Placemark/>" * 3_000_000 + b"</kml>",
}


def refuse_here(path: str) -> int:
    """Prints what it took this process, with any that it started, to refuse the file."""
    import pyarrow.parquet  # noqa: F401
    import pyogrio.raw  # noqa: F401

    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + MEMORY_CAP, resource.RLIM_INFINITY))
    start, message = time.process_time(), ""
    try:
        read_places(path)
    except drbp.InputError as error:
        message = str(error)
    child = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = time.process_time() - start + child.ru_utime + child.ru_stime
    print(json.dumps([message, seconds, max(peak_megabytes(), child.ru_maxrss * 1024 / 1e6)]))
    return 0


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        as_csv, as_xlsx = speed(folder := Path(name))
        times = [f"{as_csv:.2f} s", f"{as_xlsx:.2f} s", f"{as_xlsx / as_csv:.1f}"]
        print(markdown([["Rows", "CSV", "xlsx", "Ratio"], [f"{PLACES * WEEKS:,}", *times]]), "\n")
        rows, met = [["File", "Refused", "CPU time", "Peak memory"]], as_xlsx <= MOST_RATIO * as_csv
        for what, make in OVERSIZED.items():
            (path := folder / "file").write_bytes(make())
            command = [sys.executable, "-m", "benchmarks.reading_speed", str(path)]
            message, seconds, megabytes = json.loads(subprocess.check_output(command))
            refused = "limit" in message or "too large" in message
            met = met and refused and seconds <= MOST_SECONDS
            rows.append(
                [what, "yes" if refused else "NO", f"{seconds:.1f} s", f"{megabytes:,.0f} MB"]
            )
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(refuse_here(sys.argv[1]) if sys.argv[1:] else main())
