"""Work out drive times from an OpenStreetMap extract.

Writes the minutes by car from every place to every site, as a table of distances.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import drbp
from drbp._errors import InputError
from drbp.cli._arguments import add_study, read_study
from drbp.cli._output import print_answer, watching
from drbp.geography.roads import distances
from drbp.reading import FILE_MEGABYTES
from drbp.starting import columns_in_distance_unit, settings_in_distance_unit


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument("--roads", required=True, metavar="FILE", help="an .osm.pbf extract")
    parser.add_argument("--out", required=True, metavar="FILE", type=Path, help="the CSV to write")


def run(chosen: Namespace) -> int | None:
    study, out = read_study(chosen), chosen.out
    _check_target(study, out, Path(chosen.roads))
    with watching(lambda share, step: f"{step}: {share:.0%}") as watch:
        times = distances(study, chosen.roads, **watch)
    if times is None:
        print("Stopped. Nothing was written.", file=sys.stderr)
        return 130
    try:
        times.table.to_csv(out, index=False)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None

    advice = f'To use them, name {out} as the distances, and set distance_unit = "minutes".'
    text = f"Wrote {times.summary()}\n{advice}"
    warnings = [*times.warnings, *_reminders(study)]
    if out.stat().st_size > FILE_MEGABYTES * 2**20:
        warnings.append(
            f"{out} is over {FILE_MEGABYTES} MB, and too large to read back. Use fewer sites, or "
            "work out the times in the dashboard or in Python, which need no file."
        )
    print_answer(chosen, times.to_dict(), text, warnings)
    return None


def _check_target(study: drbp.Study, out: Path, roads: Path) -> None:
    """Before the work, which may take minutes."""
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"{out} cannot be written. Name a file in a folder that exists.")
    inputs = {Path(name).name for table, name in study.sources.items() if table != "distances"}
    if out.exists() and out.name in {*inputs, roads.name, "study.toml"}:
        raise InputError(f"{out} is one of the inputs. Choose another name for --out.")


def _reminders(study: drbp.Study) -> list[str]:
    names = dict.fromkeys([*settings_in_distance_unit(study), *columns_in_distance_unit(study)])
    if not names or study.distance_unit == "minutes":
        return []
    return [f"With this table, {', '.join(names)} will be read in minutes. Restate them to match."]
