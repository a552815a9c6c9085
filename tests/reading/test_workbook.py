"""A study goes into a workbook and comes back unchanged."""

import io
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

from drbp import InputError, Study, load_study
from drbp.reading._examples import template_study
from drbp.reading._workbook import study_workbook
from drbp.study._study import fingerprint
from tests.awkward import NAMES, awkward_study

IDS = ["007", "7", "1.10", "1.1", "1e5", "NA", "Total", "name", "Zürich", "a,b", "-1", "TRUE"]


def random_study(seed):
    random = np.random.default_rng(seed)
    ids = [
        str(key) for key in random.permutation([*IDS, *NAMES.values()])[: random.integers(4, 18)]
    ]
    sites, places = ids[:3], ids[random.integers(1, 4) :]

    def numbers(*shape):
        return (random.random(shape) * 10.0 ** random.integers(-2, 9)).round(
            random.choice([0, 3, 20])
        )

    def pairs(*columns):
        rows = list(itertools.product(sites, *[places] * (len(columns) - 2)))[:60]
        return pd.DataFrame(rows, columns=columns[:-1]).assign(**{columns[-1]: numbers(len(rows))})

    table = pd.DataFrame({"id": ids, "name": random.choice(["", *NAMES.values()], len(ids))})
    table[["x", "y"] if seed % 2 else ["lat", "lon"]] = random.uniform(-80, 80, (len(ids), 2))
    table["role"] = pd.Series(["candidate", "competitor", "required"])
    table["capacity"] = pd.Series([np.inf, np.nan, numbers(1)[0]])
    table["margin"], table["opening_cost"] = pd.Series(numbers(3)), pd.Series(numbers(3))
    tables = {"distances": pairs("site", "location", "distance")} if seed % 3 else {}
    if seed % 4:
        periods = [["1", "2", "3"], ["=A1", "b", "a"], ["2024-01-31", "2024-02-29", "2024-03-31"]]
        tables["demand"] = pd.DataFrame(numbers(3, len(places)), periods[seed % 4 - 1], places)
        tables["margin_slopes"] = pairs("site", "location", "driver", "slope")
    else:
        table.loc[table["id"].isin(places), "demand_mean"] = numbers(len(places))
        root = random.normal(size=(len(places), len(places)))
        tables["covariance_matrix"] = pd.DataFrame(root @ root.T, places, places)
    return Study(
        locations=table,
        name=ids[0],
        notes=f"{ids[1]}\n\n{ids[2]}",
        gamma1=random.random(),
        budget=[None, numbers(1)[0]][seed % 2],
        max_stores=[None, 0, 2][seed % 3],
        force_closed=sites[: seed % 2],
        column_map={"demand": {"demand": "a + b", "period": ""}},
        **tables,
    )


@pytest.mark.parametrize("seed", range(12))
def test_round_trip(seed):
    study = random_study(seed)
    back = load_study(io.BytesIO(study_workbook(study)))
    pd.testing.assert_frame_equal(back.locations, study.locations, check_exact=True)
    assert fingerprint(back) == fingerprint(study)
    assert (back.name, back.notes, back.column_map) == (study.name, study.notes, study.column_map)


def test_text_stays_text():
    book = openpyxl.load_workbook(io.BytesIO(study_workbook(awkward_study())))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*NAMES.values(), "007"} <= {cell.value for cell in cells}


def edited(change):
    book, stream = (
        openpyxl.load_workbook(io.BytesIO(study_workbook(template_study()))),
        io.BytesIO(),
    )
    change(book)
    book.save(stream)
    return stream


def test_the_template_can_be_typed_over():
    def change(book):
        book["study"]["B4"] = "1"
        book["locations"].append(
            ["S3", "South site", "Candidate", 41.7, -87.7, None, "$1,250.50", 4]
        )

    study = load_study(edited(change))
    assert (study.max_stores, study.locations["opening_cost"].iloc[-1]) == (1, 1250.5)


@pytest.mark.parametrize(
    "sheet, cell, value, message",
    [
        ("study", "B2", 2, "sheet study has format 2, and this drbp reads up to 1"),
        ("study", "B5", "some", "sheet study, row 5, column 'value': 'some' is not a number"),
        ("study", "A5", "gama1", "Did you mean gamma1"),
        ("demand", "C3", -1, "sheet demand, row 3, column 'P2': '-1' is negative"),
    ],
)
def test_faults_name_their_sheet(sheet, cell, value, message):
    with pytest.raises(InputError, match=message):
        load_study(edited(lambda book: book[sheet].__setitem__(cell, value)))


def test_any_text_fits_a_cell_and_a_cut_is_said():
    study = template_study()
    names = ["a\ufffeb\uffff", "😀" * 20_000, "x" * 32_767, "_x0041_", "", ""]
    content = study_workbook(study.replace(locations=study.locations.assign(name=names)))
    assert openpyxl.load_workbook(io.BytesIO(content))["locations"]["B2"].value == "ab"
    first, cut, *rest = load_study(io.BytesIO(content)).locations["name"]
    assert (first, rest) == ("ab", names[2:])
    assert cut.endswith("more characters do not fit in a cell]")
    assert len(cut.encode("utf-16-le")) <= 2 * 32_767


@pytest.mark.parametrize("text", ["1.5 to 3", "[1.5,3]", "1,5 - 3"])
def test_a_range_can_be_typed_in_one_cell_of_a_shifted_sheet(text):
    def change(book):
        book["study"].append(["decay", text])
        book["study"].insert_cols(1, 2)
        book["study"]["A1"] = "Our settings"

    assert load_study(edited(change)).decay == (1.5, 3)
