"""One small study as clean files, and ways to read other files in their place."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from drbp import InputError
from drbp.reading import follow_settings, is_import_note, study_from_uploads, uploads_of
from drbp.reading._assemble import assemble
from drbp.reading._inputs import Input
from drbp.reading.parsing._source import Source

LOCATIONS = """\
id,name,lat,lon,role,capacity,opening_cost,margin
S1,Café Nord,41.8781,-87.6298,candidate,1200,15000,4.5
S2,"Yard, South",41.525,-88.0817,candidate,,9500.5,4
R1,Rival,42.0451,-87.6877,competitor,2400,,
007,Old Town,41.7606,-88.3201,,,,
060750479.10,New Town,42.0354,-88.2826,,,,
"""
DEMAND = """\
week,007,060750479.10
2024-01-01,1200.5,640
2024-01-08,1350,1100
2024-01-15,980,700
"""
DISTANCES = """\
site,location,distance
S1,007,1500.5
S1,060750479.10,20
S2,007,30
S2,060750479.10,40
R1,007,50
R1,060750479.10,60
"""
CLEAN = {"locations": LOCATIONS, "demand": DEMAND, "distances": DISTANCES}


def read(*, choices=None, of=None, draft=False, settings=None, **files):
    """The clean study with these files in place of its own. None drops one, and a list adds.

    `choices` are for the table that `of` names, or else for all these files.
    """
    inputs = []
    for kind, given in {**CLEAN, **files}.items():
        for content in given if isinstance(given, list) else filter(None, [given]):
            content = content.encode() if isinstance(content, str) else content
            said = (choices or {}) if kind in ([of] if of else files) else {}
            inputs.append(Input(kind, Source(f"{kind}.csv", content), said))
    return assemble(inputs, settings or {}, draft=draft)


def refusal(**files):
    with pytest.raises(InputError) as caught:
        read(**files)
    return str(caught.value)


def assert_same_tables(study, other):
    pd.testing.assert_frame_equal(study.locations, other.locations)
    pd.testing.assert_frame_equal(study.demand, other.demand, check_like=True)
    assert list(study.demand.index) == list(other.demand.index)
    pairs = [
        table.distances.set_index(["site", "location"]).sort_index() for table in (study, other)
    ]
    pd.testing.assert_frame_equal(*pairs)


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def warnings_of(study):
    """Those that matter, as one text."""
    return "\n".join(text for text in study.warnings if not is_import_note(text))


def uploads(files):
    """As the Data page takes these files, given by name."""
    contents = {
        name: text.encode() if isinstance(text, str) else text for name, text in files.items()
    }
    found = [item for name in contents for item in uploads_of(Source(name, contents[name]), {})]
    follow_settings(found)
    return found


def from_uploads(files, base=None):
    return study_from_uploads(uploads(files), base)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
