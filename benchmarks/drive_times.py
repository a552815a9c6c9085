"""Drive times: time and memory on made-up networks ten times apart, and accuracy on a real one.

python -m benchmarks.drive_times [--junctions 500000]

A network is a grid of streets 300 m apart, with five nodes in the bends of each street. A quarter
of the streets are missing, a tenth are one-way, and every tenth row and column is a main road. Each
size runs in a process of its own, with 100 sites and 2,000 places.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

import drbp
from benchmarks.measure import peak_megabytes, verdict
from drbp.geography import roads

_REAL = Path(__file__).resolve().parents[2] / "shared" / "raw" / "osm"
_SPACING = 0.0027
_BENDS = 5
_SITES, _PLACES = 100, 2000
# Ten times the network may cost this many times the time and the memory.
_MOST_GROWTH = 15


def write_grid(path: Path, side: int) -> int:
    """Returns the number of nodes. It goes through OPL text, which is far quicker to write."""
    random = np.random.default_rng(0)
    rows, columns = np.divmod(np.arange(side**2), side)
    east, north = np.flatnonzero(columns < side - 1), np.flatnonzero(rows < side - 1)
    ends = np.vstack([np.column_stack([east, east + 1]), np.column_stack([north, north + side])])
    is_main = np.concatenate([rows[east], columns[north]]) % 10 == 0
    kept = is_main | (random.random(len(ends)) > 0.25)
    ends, is_main = ends[kept], is_main[kept]
    junctions = np.column_stack([columns, rows]) * _SPACING
    shares = np.linspace(0, 1, _BENDS + 2)[1:-1, None]
    bends = junctions[ends[:, :1]] * (1 - shares) + junctions[ends[:, 1:]] * shares
    nodes = np.vstack([junctions, (bends + random.normal(0, 5e-5, bends.shape)).reshape(-1, 2)])

    text = path.with_name("grid.opl")
    with text.open("w") as file:
        file.writelines(f"n{n} x{x:.7f} y{y:.7f}\n" for n, (x, y) in enumerate(nodes.tolist(), 1))
        for way, ((start, end), main) in enumerate(zip(ends.tolist(), is_main, strict=True)):
            first = side**2 + way * _BENDS
            refs = ",".join(f"n{node + 1}" for node in (start, *range(first, first + _BENDS), end))
            tags = (
                "primary,maxspeed=80" if main else "residential" + ",oneway=yes" * (way % 10 == 0)
            )
            file.write(f"w{way + 1} Thighway={tags} N{refs}\n")
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        osmium.apply(text, writer)
    text.unlink()
    return len(nodes)


def _measure(path: Path, side: int) -> tuple[float, float, float, float]:
    """CPU seconds to read, to route and to add one store, and the peak megabytes."""
    spots = np.random.default_rng(1).uniform(0, side * _SPACING, (_SITES + _PLACES + 1, 2))
    table = pd.DataFrame(spots, columns=["lat", "lon"]).assign(id=range(len(spots)), role="")
    table.loc[_PLACES:, "role"] = "candidate"
    table.loc[: _PLACES - 1, "demand_mean"] = 1.0
    marks = [time.process_time()]
    network = roads.read_roads(path)
    marks.append(time.process_time())
    assert network is not None
    times = roads.distances(drbp.Study(locations=table[:-1]), network)
    marks.append(time.process_time())
    assert times is not None and times.no_route.empty
    roads.missing_times(drbp.Study(locations=table, distances=times.table), network)
    reading, routing, adding = np.diff([*marks, time.process_time()])
    return reading, routing, adding, peak_megabytes()


def liechtenstein_errors() -> tuple[float, float]:
    """The median relative error against the mean of OSRM and Valhalla, and the correlation."""
    known = pd.read_csv(_REAL / "liechtenstein-times.csv", dtype={"from_id": str, "to_id": str})
    points = known.drop_duplicates("from_id").rename(
        columns=lambda name: name.removeprefix("from_")
    )
    table = points[["id", "lat", "lon"]].assign(role="candidate", demand_mean=1.0)
    times = roads.distances(drbp.Study(locations=table), _REAL / "liechtenstein-latest.osm.pbf")
    assert times is not None
    both = known[known["from_id"] != known["to_id"]].merge(
        times.table, left_on=["from_id", "to_id"], right_on=["location", "site"]
    )
    theirs = (both["osrm_minutes"] + both["valhalla_minutes"]) / 2
    return (both["distance"] / theirs - 1).abs().median(), both["distance"].corr(theirs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--junctions", type=int, default=500_000, help="in the larger network")
    junctions = parser.parse_args().junctions
    rows = [
        ["Junctions", "Nodes", "File (MB)", "Read (s)", "Route (s)", "Add a store (s)", "Peak (MB)"]
    ]
    costs = []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh,
    ):
        for side in (round((junctions / 10) ** 0.5), round(junctions**0.5)):
            path = Path(folder) / "grid.osm.pbf"
            nodes = fresh.submit(write_grid, path, side).result()
            *seconds, peak = fresh.submit(_measure, path, side).result()
            costs.append(np.array([sum(seconds), peak]))
            sizes = [f"{count:,.0f}" for count in (side**2, nodes, path.stat().st_size / 1e6)]
            rows.append([*sizes, *(f"{value:.1f}" for value in seconds), f"{peak:,.0f}"])
    met = bool((costs[1] <= _MOST_GROWTH * costs[0]).all())
    if _REAL.is_dir():
        error, correlation = liechtenstein_errors()
        print(f"Liechtenstein: median error {error:.1%}, correlation {correlation:.3f}.\n")
        met &= error <= 0.15 and correlation > 0.97
    else:
        print("Skipping Liechtenstein: it is not at ../shared.", file=sys.stderr)
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
