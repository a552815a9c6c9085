import json
import signal
import subprocess
import sys

import pytest

import drbp
from benchmarks.markets import country
from drbp._paths import ROOT
from drbp.reading._workbook import study_workbook
from tests.by_hand import line_study


def test_solve_keeps_the_contract(run, tmp_path):
    answer, _ = run(
        "solve", "eight-cities", "--gamma1", 1, "--json", "--out", tmp_path / "plan.json"
    )
    assert (answer["format"], answer["method"], answer["status"]) == (1, "auto", "optimal")
    assert (answer["open"], answer["profit"]) == (["2", "3"], pytest.approx(857.40, abs=0.01))
    assert answer["gap"] == (answer["ceiling"] - answer["profit"]) / answer["ceiling"]
    assert {"seconds", "warnings"} <= set(answer)
    assert set(answer["worst_case"]) == {"locations", "probabilities", "demands", "profit", "decay"}
    assert (answer["closed"], answer["rival_reply"], answer["worst_case"]["decay"]) == (
        [],
        [],
        None,
    )
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert saved["profit"] == answer["profit"]
    assert '"gamma1": 1.0' in json.dumps(saved)


def test_evaluate_and_simulate(run, tmp_path):
    answer, _ = run("evaluate", "eight-cities", "--open", "3, 4", "--method", "sdp", "--json")
    assert answer["profit"] == pytest.approx(808.97, abs=0.01)
    assert run("evaluate", "eight-cities", "--open", "", "--json")[0]["profit"] == 0
    (tmp_path / "later.csv").write_text("week,5,7,8\n1,100,100,100\n2,50,100,300\n")
    answer, err = run(
        "simulate", "eight-cities", "--open", "2,3", "--scenarios", tmp_path / "later.csv", "--json"
    )
    assert (answer["open"], answer["profits"][0]) == (["2", "3"], 5 * 300 - 610)
    assert answer["mean"] == pytest.approx(sum(answer["profits"]) / 2)
    assert "1 of 2 scenarios lie outside" in err


def test_simulate_after_a_reply(run, tmp_path):
    (tmp_path / "study.xlsx").write_bytes(study_workbook(line_study(Rival_x=30)))
    (tmp_path / "later.csv").write_text("week,A,B\n1,100,50\n")
    command = ("simulate", tmp_path / "study.xlsx", "--scenarios", tmp_path / "later.csv", "--open")
    assert run(*command, "West", "--json")[0]["profits"] == [2 * 150 - 60]
    assert run(*command, "West", "--reply", "East", "--json")[0]["profits"] == [2 * 100 - 60]
    assert "'West' is not a site" in run(*command, "West", "--reply", "West", status=2)[1]


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("drbp/cli/commands/[a-z]*.py")), ids=lambda path: path.stem
)
def test_every_command_has_help(run, path):
    name = path.stem.replace("_", "-")
    assert run(name, "--help")[0].startswith(f"usage: drbp {name}")
    assert name in run("--help")[0].split()


def test_keeping_part_of_the_locations(run, tmp_path):
    table = line_study().locations.assign(zone=["in", "in", "out", "in", "out"])
    table.dropna(axis=1, how="all").to_csv(tmp_path / "locations.csv", index=False)
    (tmp_path / "study.toml").write_text('format = 1\n[files]\nlocations = "locations.csv"')
    assert run("solve", tmp_path, "--json")[0]["open"] == ["East", "West"]
    assert run("solve", tmp_path, "--keep", "zone = in", "--json")[0]["open"] == ["West"]


def test_an_unbelievable_plan_is_doubted_on_screen_and_in_its_file(run, tmp_path):
    (tmp_path / "locations.csv").write_text(
        "id,lat,lon,role,opening_cost,margin,population,demand_mean,demand_sd\n"
        "City,30,-97,candidate,10,1,900000,900,90\n"
        "Rival,30.01,-97,competitor,,,,,\n"
    )
    (tmp_path / "study.toml").write_text('format = 1\n[files]\nlocations = "locations.csv"')
    answer, err = run("solve", tmp_path, "--json", "--out", tmp_path / "plan.json")
    assert "warning: The plan wins 100% of City" in err
    assert any("wins 100%" in warning for warning in answer["warnings"])
    assert json.loads((tmp_path / "plan.json").read_text())["warnings"] == answer["warnings"]


def test_a_replaced_table(run, tmp_path):
    (tmp_path / "demand.csv").write_text("week,5,7,8\n1,90,90,90\n2,110,110,110\n")
    answer, _ = run("solve", "eight-cities", "--demand", tmp_path / "demand.csv", "--json")
    assert drbp.load_study("eight-cities", demand=tmp_path / "demand.csv").demand.shape == (2, 3)
    assert answer["profit"] == pytest.approx(5 * 300 - 610)


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("solve eight-cities --plans 2", "Runner-up:"),
        ("simulate eight-cities --open 2,3 --draws 100", "over 100 scenarios"),
        ("sweep eight-cities --gamma1 0,1 --max-stores 1,2", "1,578.00"),
        ("stores eight-cities", "1,578.00"),
        ("stores eight-cities --share 0.9", "Stores needed: 2"),
        ("compare eight-cities --plan Ours=2,3 --plan Paper=3,4", "Paper"),
        (
            "out-of-sample eight-cities --gammas 0,1 --baselines average --sizes 10 --repeats 2",
            "auto (0, 1)",
        ),
        (
            "choose-gamma full-stores --confidence 0.5 --horizon 30 --jobs 1",
            "reached the guarantee",
        ),
        ("doctor", "HiGHS works"),
    ],
)
def test_every_command_as_text_and_as_json(run, command, text):
    assert text in run(*command.split())[0]
    assert run(*command.split(), "--json")[0]["format"] == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve nowhere --json", "nowhere"),
        ("solve eight-cities --gamma2 0.5", "gamma2 is 0.5"),
        ("solve eight-cities --method guess", "invalid choice"),
        ("solve eight-cities --out plan.pdf", ".xlsx"),
        ("solve north-carolina --method cop", "auto"),
        ("evaluate eight-cities --open 6", "'6' is not one of your sites"),
        ("sweep eight-cities --gamma1 a,b", "not a list of numbers"),
        ("compare eight-cities --plan 2,3", "needs a name"),
    ],
)
def test_bad_input_is_status_2_with_a_message(run, command, message):
    out, err = run(*command.split(), status=2)
    assert out == ""
    assert message in err


def test_a_failure_is_status_1_without_a_traceback(run, monkeypatch):
    monkeypatch.delenv("DRBP_DEBUG", raising=False)
    monkeypatch.setattr(drbp, "solve", lambda *_, **__: 1 / 0)
    assert run("solve", "eight-cities", status=1)[1].startswith("error: ZeroDivisionError")


def test_ctrl_c_gives_the_plan_so_far(tmp_path):
    path = tmp_path / "study.xlsx"
    path.write_bytes(study_workbook(country(0, 200, 60, 10, 8, capacity=1.5)))
    command = [sys.executable, "-m", "drbp", "solve", path, "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert "ceiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, answer["status"]) == (0, "stopped")
    assert answer["profit"] <= answer["worst_case"]["profit"]
    assert answer["profit"] < answer["ceiling"]
