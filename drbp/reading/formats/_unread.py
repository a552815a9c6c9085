"""Formats that are not read, each named for what it is, with the way to convert it."""

from __future__ import annotations

import re

from drbp._errors import InputError

_AS_TABLE = "Open it in a spreadsheet program, and save it as xlsx or CSV."
_AS_LAYER = "Open it in QGIS or ArcGIS, and export the layer as GeoPackage or GeoJSON."
_UNPACK = "Unpack it, and give the table that it holds."
_EXPORT = "Export its table from that program as CSV."
_COPY = "Copy its table into a spreadsheet, and save that as xlsx or CSV."
_ROADS = (
    "It can give drive times, with drbp distances, or a rival's stores, when you start a study "
    "from a region. To use it as a table, export the places as GeoJSON."
)

_BY_CONTENT = (
    (rb"%PDF", "a PDF document", _COPY),
    (rb"\{\\rtf", "a rich text document", _COPY),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP",
        "a picture",
        "Give the table itself, as CSV.",
    ),
    (
        rb"II\*\0|MM\0\*",
        "a TIFF picture or raster",
        "Sum it by zone in a GIS, and export the zones.",
    ),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar[ \0]", "a tar archive", _UNPACK),
    (rb"\0\0\0..\tOSMHeader", "an OpenStreetMap extract", _ROADS),
    (rb"fgb\x03", "a FlatGeobuf file", _AS_LAYER),
    (rb"!table\s+!version|(?i:version \d+\s+charset)", "a MapInfo file", _AS_LAYER),
    (rb"....Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"ARROW1|FEA1", "a Feather file", "Save it as Parquet or CSV."),
    (rb"X\n\0\0\0|RD[XA][23]\n", "an R data file", "Save it from R with write.csv."),
    (rb"\x80[\x02-\x05][\x95c}\]]", "a Python pickle", "Save it from pandas with to_csv."),
    (rb"\x93NUMPY", "a NumPy array", "Label it in pandas, and save it with to_csv."),
    (rb"\x89HDF|CDF[\x01\x02]", "an HDF5, OMX or NetCDF file", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"........DUCK", "a DuckDB database", _EXPORT),
)
_BY_MARKUP = (
    (r"urn:schemas-microsoft-com:office:spreadsheet", "an Excel 2003 XML workbook", _AS_TABLE),
    (r"(?i)<(!doctype html|html|table|body|meta)[\s>]", "an HTML page", _AS_TABLE),
    (r"<office:document", "a flat OpenDocument file", _AS_TABLE),
    (r"<osm[\s>]", "OpenStreetMap XML", _ROADS),
    (r"<gpx[\s>]", "a GPX file", _AS_LAYER),
    (r"<OGRVRT", "a GDAL virtual layer, whose links are never followed", _AS_LAYER),
    (r"<qgis[\s>]", "a QGIS project", _AS_LAYER),
    (r"opengis\.net/(gml|wfs)", "a GML file", _AS_LAYER),
    (r"^\s*<(\?xml|[\w:]+[^<>]*>\s*<)", "an XML file", _AS_TABLE),
)
_BY_MEMBER = (
    (r"\.gdbtable$", "an ArcGIS file geodatabase", _AS_LAYER),
    (r"^xl/workbook\.bin$", "an Excel binary workbook", _AS_TABLE),
    (r"^xl[/\\]", "an Excel workbook of an unusual make", _AS_TABLE),
    (r"^word/", "a Word document", _COPY),
    (r"^ppt/", "a PowerPoint presentation", _COPY),
    (r"\.iwa$", "an Apple Numbers document", _EXPORT),
    (r"\.qgs$", "a QGIS project", _AS_LAYER),
    (r"\.(tab|mif)$", "a MapInfo file", _AS_LAYER),
    (r"^DataModel$", "a Power BI report", _EXPORT),
    (r"^mimetype$", "an OpenDocument file that is no spreadsheet", _COPY),
)


def refuse_by_content(name: str, content: bytes) -> None:
    for mark, what, remedy in _BY_CONTENT:
        if re.match(mark, content[:300], re.DOTALL):
            raise InputError(f"{name} is {what}, which is not read as a table. {remedy}")


def refuse_by_text(name: str, text: str) -> None:
    """`text` is the start of the file, before it is cleaned."""
    if re.match(r"\s*(<|MIME-Version:)", text):
        for mark, what, remedy in _BY_MARKUP:
            if re.search(mark, text):
                raise InputError(f"{name} is {what}. {remedy}")
    if re.match(r"\s*(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[", text):
        raise InputError(f"{name} is a shapefile's projection. Give its .shp, .shx and .dbf too.")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > 10 + len(text) / 20:
        raise InputError(f"{name} is not text, nor of a format that is read. {_EXPORT}")


def refuse_by_members(name: str, members: list[str]) -> None:
    for mark, what, remedy in _BY_MEMBER:
        if any(re.search(mark, member) for member in members):
            raise InputError(f"{name} is {what}, which is not read as a table. {remedy}")
