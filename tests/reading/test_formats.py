"""Every format gives the clean file's table, or is named for what it is."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import sqlite3
import struct
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from drbp import InputError
from drbp.reading import Source, read_places
from drbp.reading.parsing import _limits
from tests.reading.tables import (
    CLEAN,
    DEMAND,
    LOCATIONS,
    assert_same_tables,
    from_uploads,
    read,
    refusal,
    warnings_of,
    workbook,
    zipped,
)
from tests.shared import SHARED, needs_shared

XLS = (Path(__file__).parent / "made-up.xls").read_bytes()
# An L of three unit squares, whose centre of area is 5/6 along each side; its corners' mean is 1.
OUTLINE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)]
RING = [(10 + x / 1000, 50 + y / 1000) for x, y in OUTLINE]
CENTRE = [50 + 5 / 6000, 10 + 5 / 6000]
POLYGON = struct.pack(f"<BIII{2 * len(RING)}d", 1, 3, 1, len(RING), *np.ravel(RING))


@pytest.fixture(scope="module")
def clean():
    return read()


def places(content, name="stores"):
    content = content.encode() if isinstance(content, str) else content
    return read_places(Source(name, content), role="competitor").locations


def frame_of(text):
    return pd.read_csv(io.StringIO(text), dtype={"id": str, "location": str})


def ods(rows):
    content = (
        '<office:document-content xmlns:office="urn:o" xmlns:table="urn:t" xmlns:text="urn:x" '
        'xmlns:calcext="urn:c"><office:body><office:spreadsheet><table:table table:name="Data">'
        + "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<m/>"})


def cell(text, attributes=""):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: zipped(
            {"data/a.csv": content, "README.txt": "Hello", "__MACOSX/a.csv": ""}
        ),
    ],
)
def test_compressed_text(pack, clean):
    assert_same_tables(read(demand=pack(DEMAND.encode())), clean)
    assert "damaged" in refusal(demand=pack(DEMAND.encode())[:-30])


def test_a_zipped_folder_is_a_study(clean):
    toml = "gamma1 = 0.25\n[files]\n" + "".join(f'{kind} = "{kind}.csv"\n' for kind in CLEAN)
    files = {f"study/{kind}.csv": text for kind, text in CLEAN.items()}
    study = from_uploads({"all.zip": zipped(files | {"study/study.toml": toml})})
    assert_same_tables(study, clean)
    assert study.gamma1 == 0.25
    assert_same_tables(read(demand=zipped(files)), clean)


def test_parquet(clean):
    history = frame_of(DEMAND).astype({"007": "float32"})
    files = {
        "locations": frame_of(LOCATIONS).assign(tags=[[1]] * 5).to_parquet(),
        "demand": history.set_index(pd.to_datetime(history.pop("week")).rename(None)).to_parquet(),
        "distances": frame_of(CLEAN["distances"]).astype({"site": "category"}).to_parquet(),
    }
    assert_same_tables(read(**files), clean)


def test_xls_with_a_merged_role_and_an_error(clean):
    assert_same_tables(read(locations=XLS), clean)
    message = refusal(locations=XLS, choices={"sheet": "faulty"})
    assert "row 2, column 'capacity': '#ERROR' is not a number" in message


def test_ods_with_a_merged_cell_and_an_error():
    number = 'office:value-type="float" office:value="1.234" table:number-rows-spanned="2"'
    rows = [
        map(cell, ["id", "x", "y", "capacity"]),
        [*map(cell, "A00"), cell("1,234", number)],
        [*map(cell, "B11"), "<table:covered-table-cell/>"],
    ]
    rows = [list(row) for row in rows]
    assert list(places(ods(rows))["capacity"]) == [1.234, 1.234]
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    with pytest.raises(InputError, match="row 4, column 'capacity': '#DIV/0!'"):
        places(ods([*rows, [*map(cell, "C22"), cell("#DIV/0!", error)]]))


def edited(rows, change):
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(Data=rows))), io.BytesIO()
    change(book.active)
    book.save(stream)
    return stream.getvalue()


def test_an_error_in_xlsx_is_not_a_blank():
    rows = [[], [None, "id", "role", "capacity"], [None, "S1", "candidate", "#REF!"]]
    assert "row 3, column 'capacity': '#REF!'" in refusal(locations=workbook(Data=rows))


def test_a_pivot_with_merged_years_a_title_and_a_footnote():
    rows = [
        ["Sales (in thousands)"],
        ["location", 2023, None, 2024, None],
        [None, "Nov", "Dec", "Nov", "Dec"],
        ["007", 1, 2, 3, 4],
        ["Source: tills"],
    ]
    merges = ("A1:E1", "A2:A3", "B2:C2", "D2:E2", "A5:E5")
    study = read(demand=edited(rows, lambda sheet: [sheet.merge_cells(at) for at in merges]))
    assert study.demand["007"].to_dict() == {
        "2023-11-01": 1,
        "2023-12-01": 2,
        "2024-11-01": 3,
        "2024-12-01": 4,
    }
    assert "'Sales (in thousands)', and its numbers were read as written" in warnings_of(study)


def test_a_spreadsheets_times_are_minutes():
    rows = [["site", "location", "time"], ["S1", "007", datetime.time(1, 30)]]
    rows += [["S2", "007", datetime.timedelta(hours=25)]]
    assert list(read(distances=workbook(Data=rows)).distances["distance"]) == [90, 1500]


def test_a_small_file_cannot_take_the_memory():
    far = edited([["id", "x"], ["a", 1]], lambda sheet: sheet.__setitem__("XFD1048576", 1))
    assert "too large to read" in refusal(locations=far)
    endless = cell("a" * 30_000, 'office:value-type="string" table:number-columns-repeated="16000"')
    assert "too large" in refusal(locations=ods([[endless]] * 3))
    zeros = gzip.compress(bytes(_limits.MEGABYTE)) * 2000
    assert "more than 100 MB when unpacked" in refusal(demand=zeros)
    empty = pd.DataFrame({"a": np.zeros(_limits.CELLS + 1, dtype=bool)}).to_parquet()
    assert "10,000,001 cells or more" in refusal(demand=empty)


def geojson(geometry, **more):
    feature = {"type": "Feature", "properties": {"name": "Mart"}, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **more})


KML_RING = " ".join(f"{x},{y},0" for x, y in RING)
CORNERS = [{"lon": x, "lat": y} for x, y in RING]
OUTLINES = {
    "geojson": geojson({"type": "MultiPolygon", "coordinates": [[RING[::-1]]]}),
    "closed line": geojson({"type": "LineString", "coordinates": RING}),
    "hole": geojson(
        {
            "type": "Polygon",
            "coordinates": [
                [(10, 50), (10.002, 50), (10.002, 50.002), (10, 50.002), (10, 50)],
                [(10.001, 50.001), (10.002, 50.001), (10.002, 50.002), (10.001, 50.002)],
            ],
        }
    ),
    "wkt": f'name,WKT\nMart,"POLYGON (({", ".join(f"{x} {y}" for x, y in RING)}))"\n',
    "kml": '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
    "<Folder><name>Shops</name><Placemark><name>Mart</name><Polygon><outerBoundaryIs><LinearRing>"
    f"<coordinates>{KML_RING}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
    "</Folder></kml>",
    "arcgis": json.dumps(
        {
            "spatialReference": {"wkid": 4326},
            "features": [{"attributes": {"name": "Mart"}, "geometry": {"rings": [RING[::-1]]}}],
        }
    ),
    "overpass": json.dumps(
        {"elements": [{"type": "way", "id": 7, "geometry": CORNERS, "tags": {"name": "Mart"}}]}
    ),
}
OUTLINES["layered kmz"] = zipped({"doc.kml": "<kml/>", "layers/a.kml": OUTLINES["kml"]})
OUTLINES["kmz"] = zipped({"doc.kml": OUTLINES["kml"], "images/pin.png": ""})


@pytest.mark.parametrize("form", OUTLINES)
def test_an_outline_is_read_as_its_centre(form):
    (store,) = places(OUTLINES[form]).to_dict("records")
    assert [store["lat"], store["lon"]] == pytest.approx(CENTRE, abs=1e-8)
    assert "Mart" in (store["id"], store["name"])


def test_an_outline_across_the_antimeridian():
    ring = [(179, -17), (-178, -17), (-178, -16), (179, -16), (179, -17)]
    (lon,) = places(geojson({"type": "Polygon", "coordinates": [ring]}))["lon"]
    assert lon == pytest.approx(-179.5)


def test_lists_of_records():
    records = [{"name": "Mart", "position": {"lat": 50, "lng": 10.5}}]
    rows = [["name", "lat", "lon"], ["Mart", "50", "10.5"]]
    for text in (
        json.dumps(records),
        json.dumps({"count": 1, "stores": records}),
        json.dumps(rows),
    ):
        assert places(text)[["id", "lat", "lon"]].to_numpy().tolist() == [["Mart", 50, 10.5]]


def written_by_gdal(path, shape, crs, **options):
    raw = pytest.importorskip("pyogrio.raw")
    kind = {1: "Point", 3: "Polygon"}[shape[1]]
    fields = [np.array(["Café"], dtype=object), np.array([1.234])], ["name", "capacity"]
    raw.write(
        path, np.array([shape], dtype=object), *fields, crs=crs, geometry_type=kind, **options
    )
    return {part.name: part.read_bytes() for part in path.parent.glob(f"{path.stem}.*")}


# UTM zone 32 has its middle, 500 km east, on the meridian of 9 degrees.
ON_THE_EQUATOR = struct.pack("<BIdd", 1, 1, 500_000, 0)


def test_a_shapefile_on_disk_zipped_or_uploaded_loose(tmp_path):
    parts = written_by_gdal(tmp_path / "rivals.shp", ON_THE_EQUATOR, "EPSG:32632")
    for table in (
        read_places(tmp_path / "rivals.shp").locations,
        read_places(tmp_path / "rivals.dbf").locations,
        places(zipped({f"layer/{name}": content for name, content in parts.items()})),
        from_uploads(parts).locations,
    ):
        assert table.loc[0, ["id", "capacity"]].tolist() == ["Café", 1.234]
        assert table.loc[0, ["lat", "lon"]].tolist() == pytest.approx([0, 9], abs=1e-8)
    assert from_uploads(parts).locations.at[0, "role"] == "competitor"

    for given, message in (
        (["rivals.shp", "rivals.prj"], ".shx and .dbf file is missing"),
        (["rivals.dbf"], "holds no coordinates. Give the .shp, .shx and .prj"),
        (["rivals.prj"], "Upload its .shp"),
    ):
        with pytest.raises(InputError, match=message):
            from_uploads({name: parts[name] for name in given})
    bare = from_uploads({name: parts[name] for name in parts if name != "rivals.prj"})
    assert (bare.locations.at[0, "x"], "states no projection" in bare.warnings[0]) == (
        500_000,
        True,
    )
    grid = b'PROJCS["x",EXTENSION["PROJ4","+proj=utm +zone=32 +nadgrids=other.gsb"]]'
    with pytest.raises(InputError, match="refers to another file, which is never opened"):
        from_uploads(parts | {"rivals.prj": grid})


def test_a_geopackage_with_layers(tmp_path):
    path = tmp_path / "market.gpkg"
    written_by_gdal(path, POLYGON, "EPSG:4326", layer="outlines")
    assert read_places(path).locations.loc[0, ["lat", "lon"]].tolist() == pytest.approx(CENTRE)
    written_by_gdal(path, ON_THE_EQUATOR, "EPSG:32632", layer="points")
    files = {"locations": path.read_bytes(), "demand": None, "distances": None}
    assert "has the layers 'outlines', 'points'" in refusal(**files)
    assert read(**files, choices={"sheet": "points"}).locations.at[0, "lon"] == pytest.approx(9)


def test_projected_coordinates_in_text():
    pytest.importorskip("pyproj")
    files = {"locations": "id,Easting,Northing\nA,500000,0\n", "demand": None, "distances": None}
    assert read(**files, choices={"crs": "EPSG:32632"}).locations.at[0, "lon"] == pytest.approx(9)
    assert "'EPSG:1' is not known" in refusal(**files, choices={"crs": "EPSG:1"})
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    text = geojson({"type": "Point", "coordinates": [500_000, 0]}, crs=named)
    assert places(text).at[0, "lon"] == pytest.approx(9)


def test_without_the_gis_extra_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert "drbp[gis]" in refusal(locations="id,x,y\nA,1,2\n", choices={"crs": "EPSG:32632"})


def test_no_file_leads_the_reader_to_another(tmp_path):
    (other := tmp_path / "other.csv").write_text("name,lat,lon\nElsewhere,1,2\n")
    database = sqlite3.connect(":memory:")
    database.execute("CREATE VIEW stores AS SELECT 'Computed' AS name, 1 AS lat, 2 AS lon")
    layer = f"<OGRVRTLayer name='a'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    for name, content, message in (
        ("a.shp", f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", "never followed"),
        (
            "a.kml",
            f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>",
            "never",
        ),
        ("a.kml", f'<!DOCTYPE k [<!ENTITY e SYSTEM "{other}">]><kml>&e;</kml>', "not valid KML"),
        ("a.gpkg", database.serialize(), "has no sheet with a table"),
    ):
        with pytest.raises(InputError, match=message):
            places(content, name)


@needs_shared
def test_the_real_shapefile_lands_in_freiburg():
    pytest.importorskip("pyogrio")
    study = read_places(SHARED / "raw/huff/Haslach_supermarkets.shp", role="competitor")
    assert np.abs(study.locations[["lat", "lon"]].to_numpy() - [47.99, 7.82]).max() < 0.03
    assert len(study.locations) == 8 and study.locations["attractiveness"].isna().all()
    assert any("'VKF_qm' was not used, but could serve as" in text for text in study.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "Stores\n\nname        lat    lon\n---------   -----  -----\nOld Mart    50.5   10.25\n",
        "name       lat    note   lon\nOld Mart   50.5          10.25\n",
        '"name" "lat" "lon"\n"1" "Old Mart" 50.5 10.25\n',
        "@id\t@lat\t@lon\tname\n7\t50.5\t10.25\tOld Mart\n",
    ],
)
def test_other_ways_to_set_columns_apart(text):
    (store,) = places(text).to_dict("records")
    assert (store["name"] or store["id"], store["lat"], store["lon"]) == ("Old Mart", 50.5, 10.25)


@pytest.mark.parametrize(
    "content, what",
    [
        (b"%PDF-1.7", "a PDF document"),
        (b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive"),
        (b"\0\0\0\x0d\n\tOSMHeader\x18", "an OpenStreetMap extract"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        (b"\n<!DOCTYPE html><table><tr><td>1</td></tr></table>", "an HTML page"),
        (b'<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">', "Excel 2003 XML"),
        (b'<?xml version="1.0"?><gpx version="1.1">', "a GPX file"),
        (zipped({"stores.gdb/a1.gdbtable": ""}), "an ArcGIS file geodatabase"),
        (zipped({"word/document.xml": ""}), "a Word document"),
        (zipped({"xl/workbook.bin": ""}), "an Excel binary workbook"),
        (b'{"type": "Topology"}', "TopoJSON"),
        (b'{"sources_to_targets": [[{"time": 1}]]}', "Valhalla's matrix reply"),
        (b'{"distances": [[1]], "sources": [{}]}', "rows and columns need ids"),
        (bytes(range(1, 128)) * 4, "is not text"),
    ],
    ids=range(14),
)
def test_what_is_not_read_is_named(content, what):
    assert what in refusal(distances=content)


def test_a_declared_encoding_is_used_and_a_guessed_one_is_said():
    kml = OUTLINES["kml"].replace("Mart", "Маркет")
    assert places(kml.replace("UTF-8", "windows-1251").encode("cp1251")).at[0, "id"] == "Маркет"
    for text in (kml, OUTLINES["geojson"].replace("Mart", "Маркет")):
        assert "encoding" in warnings_of(read_places(Source("stores", text.encode("cp1251"))))
