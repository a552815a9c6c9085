"""Study folders, the examples and scenarios."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.make_examples import write_examples
from drbp import InputError, load_study, solve
from drbp.analysis._outlook import outlook
from drbp.reading._examples import EXAMPLES, template_study
from drbp.reading._folder import template_archive
from drbp.reading._load import read_scenarios
from drbp.reading._uploads import follow_settings, study_from_uploads, uploads_of
from drbp.reading.parsing._source import Source
from drbp.study._checks import study_problems
from drbp.study._study import fingerprint
from tests.reading.tables import CLEAN, DEMAND, assert_same_tables, read
from tests.shared import SHARED, matches, needs_shared

FILES = '[files]\nlocations = "locations.csv"\ndemand = "demand.csv"\ndistances = "distances.csv"\n'
FORMAT_1 = Path(__file__).parent / "study-format-1"


@pytest.fixture
def folder(tmp_path):
    for kind, text in CLEAN.items():
        (tmp_path / f"{kind}.csv").write_text(text, encoding="utf-8")
    (tmp_path / "study.toml").write_text(FILES)
    return tmp_path


@pytest.mark.parametrize("name", ["", "study.toml", "study.xlsx"])
def test_format_1_still_opens(name):
    study = load_study(FORMAT_1 / name)
    assert (study.name, study.notes, study.max_stores) == ("Format 1", "Made up.\nIn two lines.", 2)
    assert (study.gamma1, study.gamma2, study.support_low, study.support_high) == (0.5, 1.5, 0.5, 2)
    assert (study.budget, study.max_distance) == (900, 25)
    assert (study.ties, study.covariance) == ("optimistic", "shrunk")
    assert (study.force_open, study.force_closed) == (("A",), ("B",))
    assert study.column_map["locations"] == {"margin": "Earns", "role_for_all": "candidate"}
    assert study.locations["role"].tolist() == ["candidate", "candidate", ""]
    assert study.locations["margin"].tolist()[:2] == [4.5, 4]
    assert study.demand["01"].to_dict() == {"2024-01-02": 1200, "2024-02-01": 1100}
    assert study.distances["distance"].tolist() == [3, 4]
    assert (study.distance_slopes["slope"][0], study.margin_slopes["slope"][0]) == (0.001, -0.002)
    assert study_problems(study) == []


@pytest.mark.parametrize(
    "text, message",
    [
        (f"format = 2\nnew = 1\n{FILES}", "has format 2, and this drbp reads up to 1"),
        (f"gama1 = 1\n{FILES}", "'gama1' is not a setting. Did you mean gamma1?"),
        (f"{FILES}max_stores = 2", "Move it to the top of the file"),
        (f'gamma1 = "much"\n{FILES}', "gamma1 is 'much'. Set it to a number"),
        (f"max_stores = 2.5\n{FILES}", "Set it to a whole number"),
        (f'force_open = "S1"\n{FILES}', "Set it to a list of ids"),
        (f'{FILES}[columns.demand]\ndecimal = "comma"', 'Set it to "." or ","'),
        (f'{FILES}[columns.locations]\nmargin = "Earns"', "has no column 'Earns'"),
        ("name = Sample", "is not valid TOML"),
        ('name = "Sample"', "names no files"),
        (FILES.replace('"demand.csv', '"lost.csv'), "lost.csv cannot be read"),
    ],
)
def test_a_faulty_study_file(folder, text, message):
    (folder / "study.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        load_study(folder)
    assert message in str(caught.value)


def test_what_is_no_study(folder):
    with pytest.raises(InputError, match="one of the examples: north-carolina"):
        load_study("nowhere")
    with pytest.raises(InputError, match="is not a study"):
        load_study(folder / "demand.csv")


def test_a_table_is_replaced_by_a_path_a_file_or_a_frame(folder):
    (folder / "demand.csv").rename(folder / "other.csv")
    for demand in (folder / "other.csv", io.StringIO(DEMAND), read().demand):
        assert_same_tables(load_study(folder, demand=demand), read())
    assert load_study(folder, demand=folder / "other.csv").sources["demand"] == "other.csv"


def test_remembered_columns_apply_only_to_a_file_that_has_them():
    for text in ("Day;Where;Sold;Returned\na;01;5;1\nb;01;6;1\n", "period,01\na,5\nb,6\n"):
        study = load_study(FORMAT_1 / "study.xlsx", demand=io.StringIO(text))
        assert list(study.demand["01"]) == [5, 6]


def test_scenarios_are_laid_out_like_the_history():
    study = read()
    scenarios = read_scenarios(study, io.StringIO("week,060750479.10,007\nnext,1,2\n"))
    assert (list(scenarios), scenarios.to_numpy().tolist()) == (list(study.demand), [[2, 1]])
    for text, message in (
        ("week,007\nnext,2\n", "no demand for '060750479.10'"),
        ("week,060750479.10,007,S1\nnext,1,2,3\n", "demand for 'S1', where the study has none"),
        (DEMAND.replace("980", ""), "row 4, column '007': the demand is blank"),
    ):
        with pytest.raises(InputError, match=message):
            read_scenarios(study, io.StringIO(text))


@needs_shared
def test_the_reference_studies_read_as_pandas_reads_them():
    for path in SHARED.glob("studies/*/demand.csv"):
        study = load_study(path.parent)
        np.testing.assert_allclose(study.demand, pd.read_csv(path, index_col=0), rtol=1e-14)
        assert study_problems(study) == []


def test_the_examples_are_what_their_script_writes(tmp_path):
    write_examples(tmp_path)
    for name, title in EXAMPLES.items():
        study = load_study(name)
        assert (study.name, study.warnings, study_problems(study)) == (title, (), [])
        assert "simulated" in study.notes
        # A newer GeoNames changes these examples' towns, which is no fault of ours.
        if name not in ("north-carolina", "tampa-bay", "porto-chain"):
            assert fingerprint(load_study(tmp_path / name)) == fingerprint(study)


def test_the_first_example_is_a_region_with_a_proven_plan():
    study = load_study(next(iter(EXAMPLES)))
    result = solve(study)
    assert 50 <= study.demand.shape[1] <= 150
    assert (result.status, len(result.open)) == ("optimal", study.max_stores)


def test_caution_changes_the_plan_where_stores_are_full():
    study = load_study("full-stores")
    bold, careful = solve(study), solve(study, gamma1=0.5, gamma2=1.5)
    assert bold.open == ("Beach kiosk", "Campus shop")
    assert careful.open == ("Campus shop", "Market hall")
    assert outlook(study, bold.open).stores["utilisation"].max() == pytest.approx(1)


def test_eight_cities_gives_the_published_value():
    result = solve(load_study("eight-cities"), method="sdp")
    assert (result.open, result.profit) == (("3", "4"), matches(808.97))


def test_the_csv_template_is_a_study_on_disk_and_as_uploads(tmp_path):
    with zipfile.ZipFile(io.BytesIO(template_archive(template_study()))) as archive:
        archive.extractall(tmp_path)
    study = load_study(tmp_path)
    assert (fingerprint(study), study.warnings) == (fingerprint(template_study()), ())
    assert solve(study).open


def uploaded(*paths):
    uploads = [u for path in paths for u in uploads_of(Source(path.name, path.read_bytes()), {})]
    follow_settings(uploads)
    return uploads


def test_an_uploaded_folder_is_the_same_study():
    paths = [path for path in FORMAT_1.iterdir() if path.suffix != ".xlsx"]
    stores_first = sorted(paths, key=lambda path: path.name != "stores.csv")
    assert fingerprint(study_from_uploads(uploaded(*stores_first))) == fingerprint(
        load_study(FORMAT_1)
    )


def test_an_uploaded_study_file_cannot_make_the_server_read_a_path(folder):
    (folder / "study.toml").write_text(f"[files]\nlocations = '{folder / 'locations.csv'}'\n")
    assert len(load_study(folder, distances=folder / "distances.csv").locations) == 5
    with pytest.raises(InputError, match="Upload that too"):
        study_from_uploads(uploaded(folder / "study.toml"))


def test_uploads_update_a_study(folder):
    (folder / "rivals.csv").write_text("store,lat,lon\nR2,41.9,-88\n")
    (folder / "demand.csv").write_text("week,007\na,1\nb,2\n")
    base = read().replace(budget=5.0)
    study = study_from_uploads(uploaded(folder / "rivals.csv", folder / "demand.csv"), base)
    pd.testing.assert_frame_equal(study.locations[:-1], base.locations)
    assert study.locations.iloc[-1][["id", "role"]].tolist() == ["R2", "competitor"]
    assert (study.budget, list(study.demand["007"])) == (5, [1, 2])
