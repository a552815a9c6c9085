"""The map as one HTML page that needs no network."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

from drbp.analysis import Outlook
from drbp.display._frame import map_frame
from drbp.display._map import map_data
from drbp.study import Study

MAP_FOLDER = Path(__file__).parent / "assets" / "map"
_SCRIPTS = ("parts", "background", "places", "sites", "labels", "legend", "panel", "map")


def leaflet_folder() -> Path:
    return Path(str(files("xstatic.pkg.leaflet"))) / "data"


def map_json(data: dict[str, Any]) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def map_page(
    study: Study,
    open_sites: Iterable[str] | None = None,
    outlook: Outlook | None = None,
    reply: Iterable[str] = (),
) -> str:
    """The arguments are those of `map_data`. It is blank if no location has coordinates."""
    frame, _ = map_frame(study)
    if frame is None:
        return ""
    styles = [leaflet_folder() / "leaflet.css", MAP_FOLDER / "map.css"]
    scripts = [leaflet_folder() / "leaflet.js", *(MAP_FOLDER / f"{name}.js" for name in _SCRIPTS)]
    data = {
        "background": frame.background(tiles=False),
        "plan": map_data(study, open_sites, outlook, reply),
    }
    # With no "<" in it, a name cannot end the script that holds it.
    text = map_json(data).replace("<", "\\u003c")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>Map</title>',
            *(f'<link rel="stylesheet" href="{_data_address(path)}">' for path in styles),
            '<body><div id="map"></div>',
            *(f'<script src="{_data_address(path)}"></script>' for path in scripts),
            f"<script>const data = {text};",
            'new PlanMap(document.getElementById("map"), data.background).show(data.plan);',
            "</script></body></html>",
        ]
    )


def _data_address(path: Path) -> str:
    kind = "text/css" if path.suffix == ".css" else "text/javascript"
    return f"data:{kind};charset=utf-8;base64,{base64.b64encode(path.read_bytes()).decode()}"
