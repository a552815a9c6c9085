"""One small study as clean files, and ways to read other files in their place."""

import io

import openpyxl
import pandas as pd
import pytest

from drbp import InputError
from drbp.reading._assemble import Input, assemble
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


def read(*, choices=None, draft=False, **files):
    """The clean study with these files in place of its own. None drops one, and a list adds."""
    inputs = []
    for kind, given in {**CLEAN, **files}.items():
        for content in given if isinstance(given, list) else filter(None, [given]):
            content = content.encode() if isinstance(content, str) else content
            said = (choices or {}) if kind in files else {}
            inputs.append(Input(kind, Source(f"{kind}.csv", content), said))
    return assemble(inputs, {}, draft=draft)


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
