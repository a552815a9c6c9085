"""The placemarks of a KML file. It is parsed as plain XML, so that no link in it is followed."""

from __future__ import annotations

import io
import re
from xml.etree.ElementTree import Element, ParseError

from drbp._errors import InputError
from drbp.reading.formats._features import WGS_84, grid_of_features
from drbp.reading.parsing import Exact, Grid, Shape, check_limit, columns_of

_MOST_ELEMENTS = 2_000_000


def is_kml(text: str) -> bool:
    return (
        re.match(r"\s*<", text) is not None and re.search(r"<(\w+:)?kml\b", text[:5000]) is not None
    )


def kml_grid(name: str, text: str) -> Grid:
    from defusedxml.ElementTree import iterparse

    count = text.count("<") - text.count("</")
    check_limit(name, count, _MOST_ELEMENTS, "XML elements", "Export it as GeoPackage or CSV.")
    records, shapes, folder, tags = [], [], "", list[str]()
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                tags.append(element.tag)
                continue
            if tags[-2:] == ["Folder", "name"] or tags[-1] == "Folder":
                folder = element.text or "" if tags[-1] == "name" else ""
            elif tags[-1] == "Placemark":
                records.append(({"folder": folder} if folder else {}) | _fields(element))
                shapes.append(_shape(element))
                element.clear()
            tags.pop()
    except (ParseError, ValueError, IndexError) as error:
        raise InputError(f"{name} is not valid KML: {str(error)[:80]}. Export it again.") from None
    if not records:
        raise InputError(
            f"{name} has no placemarks of its own, and links to other files are never followed. "
            "Export the places themselves as KML."
        )
    return grid_of_features(name, columns_of(name, records), shapes, WGS_84)


def _fields(placemark: Element) -> dict[str, str | None]:
    fields = {
        key: placemark.findtext(key) for key in ("name", "address") if placemark.findtext(key)
    }
    fields |= {item.get("name", ""): item.findtext("value") for item in placemark.iter("Data")}
    # A GIS program writes these, with a decimal point in any language.
    typed = {item.get("name", ""): item.text or "" for item in placemark.iter("SimpleData")}
    return fields | {
        key: Exact(text) if re.fullmatch(r"-?\d+\.\d+", text) else text
        for key, text in typed.items()
    }


def _shape(placemark: Element) -> Shape:
    def corners(element: Element) -> list[list[list[str]]]:
        texts = (re.sub(r", +", ",", item.text or "") for item in element.iter("coordinates"))
        return [[corner.split(",")[:2] for corner in text.split()] for text in texts]

    shape = Shape()
    for element in placemark.iter():
        if element.tag == "Polygon":
            shape.add_polygon(corners(element))
        elif element.tag == "LineString":
            shape.add_line(corners(element)[0])
        elif element.tag == "Point":
            shape.add_point(next(iter(corners(element)[0]), []))
    return shape
