"""The bundled studies."""

from pathlib import Path

from drbp._paths import DATA

EXAMPLES = {
    "north-carolina": "North Carolina home stores",
    "full-stores": "Small town with full stores",
    "eight-cities": "Eight cities from the paper",
}


def example_folder(name: str) -> Path:
    return DATA / "examples" / name
