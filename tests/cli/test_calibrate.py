import pytest

from benchmarks.surveys import TRUE_DECAY, survey
from drbp.reading import study_workbook


@pytest.fixture
def command(tmp_path):
    study, visits = survey(0, people=200)
    (tmp_path / "study.xlsx").write_bytes(study_workbook(study))
    table = visits.rename(columns={"visits": "Spring"}).assign(Autumn=visits["visits"] + 1)
    table.to_csv(tmp_path / "visits.csv", index=False)
    return "calibrate", tmp_path / "study.xlsx", "--visits", tmp_path / "visits.csv"


def test_the_json_keeps_the_contract(run, command):
    answer, _ = run(*command, "--column", "visits=Spring", "--json")
    low, high = answer["decay_range"]
    assert low < TRUE_DECAY["power"] < high
    assert (answer["format"], answer["decay"]) == (1, pytest.approx((low + high) / 2))
    assert answer["attractiveness_power"] == pytest.approx(0.9, abs=0.1)
    assert isinstance(answer["warnings"], list)
    for table in (answer["by_store"], answer["by_distance"]):
        assert sum(row["fitted"] for row in table) == pytest.approx(
            sum(row["observed"] for row in table)
        )


def test_the_text_shows_fitted_against_observed(run, command):
    out, err = run(*command, "--column", "visits=Spring", "--decay-form", "exponential", "--sales")
    assert "Decay (exponential):" in out
    assert "Observed  Fitted" in out
    assert '"power" fits these visits clearly better' in err


def test_bad_input(run, command):
    assert "--column visits=HEADER" in run(*command, status=2)[1]
    assert "visits=Trips" in run(*command, "--column", "Trips", status=2)[1]
    assert "nowhere.csv" in run(*command, "--visits", "nowhere.csv", status=2)[1]
