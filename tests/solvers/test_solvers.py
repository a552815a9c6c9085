"""One suite for every solver that works here, and what is said of those that do not."""

import itertools
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import sparse

import drbp
from benchmarks.settings import paper_setting
from drbp import solvers
from drbp._clock import Clock
from drbp._errors import InputError
from drbp.solvers import ConicProgram, LinearProgram, choose_solver, solve_conic, solve_linear
from tests.shared import matches

SMALL = LinearProgram([-1, -2], [[2, 2], [1, -1]], [-np.inf, -1], [5, 1])


def needs(name, problem_class="lp"):
    status = solvers.solver_status(name)
    if not status.usable:
        pytest.skip(status.detail)
    assert choose_solver(problem_class, name) == name


@pytest.fixture
def absent(monkeypatch):
    """Makes a package fail to import."""
    solvers._choice._probe.cache_clear()
    yield lambda package: monkeypatch.setitem(sys.modules, package, None)
    solvers._choice._probe.cache_clear()


@pytest.mark.parametrize("name", solvers.SOLVERS)
def test_linear_program(name, capfd):
    needs(name)
    found = solve_linear(SMALL, solver=name.upper())
    assert found.status == "optimal"
    assert [*found.x, found.value, found.bound] == pytest.approx([0.75, 1.75, -4.25, -4.25])
    assert found.duals == pytest.approx([-0.75, 0.5])
    assert solve_linear(replace(SMALL, lower=9), solver=name).status == "infeasible"
    assert solve_linear(replace(SMALL, row_upper=np.inf), solver=name).status == "unbounded"
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["highs", "gurobi", "mosek"])
def test_knapsack_against_enumeration(name, capfd):
    needs(name, "milp")
    worth, *weights = np.random.default_rng(0).uniform(1, 9, (3, 12))
    every = np.array(list(itertools.product((0, 1), repeat=12)))
    best = (every @ worth)[(every @ np.transpose(weights) <= 20).all(axis=1)].max()
    program = LinearProgram(-worth, np.array(weights), row_upper=20, upper=1, integer=True)
    found = solve_linear(program, solver=name, start=np.r_[1.0, np.full(11, np.nan)])
    assert [found.value, found.bound, -worth @ found.x] == pytest.approx([-best] * 3)
    assert solve_linear(replace(program, lower=1), solver=name).status == "infeasible"
    assert capfd.readouterr().out == ""


def even_split():
    """Splitting numbers evenly is hopeless for branching, and the hidden split has value zero."""
    random = np.random.default_rng(0)
    numbers = random.integers(0, 100, (7, 60))
    totals = numbers @ random.integers(0, 2, 60)
    return LinearProgram(
        np.r_[np.zeros(60), np.ones(14)],
        np.hstack([numbers, np.eye(7), -np.eye(7)]),
        *(totals, totals, 0, np.r_[np.ones(60), np.full(14, np.inf)], np.arange(74) < 60),
    )


@pytest.mark.parametrize("name", ["highs", "gurobi", "mosek"])
@pytest.mark.parametrize("how", ["stop", "time_limit"])
def test_a_hard_milp_is_interrupted_with_a_valid_bound(name, how):
    needs(name, "milp")
    program = even_split()
    calls = itertools.count()
    clock = Clock(stop=lambda: next(calls) > 1) if how == "stop" else Clock(0.2)
    found = solve_linear(program, solver=name, clock=clock)
    assert found.status == "interrupted"
    assert found.bound <= 1e-6
    assert found.x is None or program.matrix @ found.x == pytest.approx(program.row_lower, abs=1e-3)


@pytest.mark.parametrize("name", ["highs", "gurobi", "mosek"])
@pytest.mark.parametrize("has_handler", [True, False])
def test_ctrl_c_reaches_the_caller_and_prints_nothing(name, has_handler, capfd):
    needs(name, "milp")
    pressed, polls = [], itertools.count()

    def stop():
        # The first poll comes before the solver starts.
        if next(polls) == 2:
            signal.raise_signal(signal.SIGINT)
        return bool(pressed)

    handler = (lambda *_: pressed.append(True)) if has_handler else signal.default_int_handler
    previous = signal.signal(signal.SIGINT, handler)
    try:
        with nullcontext() if has_handler else pytest.raises(KeyboardInterrupt):
            found = solve_linear(even_split(), solver=name, clock=Clock(60, stop))
            assert (found.status, pressed) == ("interrupted", [True])
    finally:
        signal.signal(signal.SIGINT, previous)
    assert capfd.readouterr() == ("", "")
    assert solve_linear(SMALL, solver=name).value == pytest.approx(-4.25)


def test_gurobi_starts_one_environment_for_each_thread(monkeypatch):
    needs("gurobi")
    import gurobipy

    monkeypatch.setattr(gurobipy, "Env", started := Mock(wraps=gurobipy.Env))
    with ThreadPoolExecutor(1) as other_thread:
        solved = other_thread.map(lambda _: solve_linear(SMALL, solver="gurobi"), range(3))
        assert [found.value for found in solved] == pytest.approx([-4.25] * 3)
    solve_linear(SMALL, solver="gurobi")
    assert started.call_count == 1


def eigenvalue_program():
    """The least t that makes t I - M semidefinite, beside a norm that does not bind."""
    M = np.array([[2.0, 1, 0.5], [1, 0, -1], [0.5, -1, 1]])
    row, column = np.tril_indices(3)
    packed = M[row, column] * np.where(row == column, 1, np.sqrt(2))
    matrix = sparse.csr_array(np.r_[1, 0, row == column][:, None] * 1.0)
    program = ConicProgram(np.ones(1), matrix, np.r_[0, 1, -packed], 0, 0, (2,), (3,))
    return program, np.linalg.eigvalsh(M).max()


@pytest.mark.parametrize("name", ["clarabel", "mosek"])
def test_semidefinite_program(name):
    needs(name, "sdp")
    program, largest = eigenvalue_program()
    found = solve_conic(program, solver=name)
    assert (found.status, found.value) == ("optimal", pytest.approx(largest))
    assert program.matrix.T @ found.duals == pytest.approx(program.cost)
    assert -program.offset @ found.duals == pytest.approx(largest)
    assert solve_conic(program, solver=name, clock=Clock(stop=lambda: True)).status == "interrupted"


@pytest.mark.parametrize("name", solvers.SOLVERS)
@pytest.mark.parametrize(("method", "plain"), [("sdp", True), ("milp-cut", True), ("ts-bp", False)])
def test_published_profit(name, method, plain):
    needs(name)
    options = {"method": method, "plain": plain, "solver": name, "gamma1": 0, "gamma2": 1}
    assert drbp.solve(drbp.load_study("eight-cities"), **options).profit == matches(808.97)


def test_defaults_serve_the_classes_that_a_request_cannot():
    assert [choose_solver(kind) for kind in ("lp", "milp", "sdp")] == ["highs", "highs", "clarabel"]
    assert choose_solver("sdp", "HiGHS") == "clarabel"
    assert choose_solver("milp", "Clarabel") == "highs"
    with pytest.raises(InputError, match="highs, clarabel, gurobi, mosek"):
        choose_solver("lp", "cplex")


def test_an_absent_solver_is_refused_if_asked_for_and_replaced_if_not(absent):
    absent("highspy")
    assert solvers.solver_status("highs").state == "absent"
    with pytest.raises(InputError, match="pip install highspy"):
        solve_linear(SMALL, solver="highs")
    assert solve_linear(SMALL).value == pytest.approx(-4.25)


def test_studies_are_solved_without_highs(absent):
    absent("highspy")
    study = drbp.load_study("eight-cities")
    assert drbp.solve(drbp.load_study("full-stores")).profit == matches(1350.76)
    if solvers.solver_status("gurobi").usable:
        assert drbp.evaluate(study, ["3", "4"], method="sdp").profit == matches(808.97)
    absent("gurobipy")
    absent("mosek")
    solvers._choice._probe.cache_clear()
    assert drbp.solve(study).profit == matches(1578)
    with pytest.raises(drbp.SolverError, match="pip install highspy"):
        drbp.solve(study, method="sdp")


def test_gurobi_over_its_bundled_licence():
    if solvers.solver_status("gurobi").state != "size-limited":
        pytest.skip("Gurobi does not have its bundled licence here")
    at_limit = LinearProgram(np.ones(2000), sparse.eye_array(2000), 1.0)
    assert solve_linear(at_limit, solver="gurobi").value == pytest.approx(2000)
    with pytest.raises(InputError, match="licence here allows 2,000"):
        drbp.solve(paper_setting(9, 0), method="ts-bp", solver="gurobi")


def test_mosek_without_a_licence():
    if solvers.solver_status("mosek").state != "unlicensed":
        pytest.skip("MOSEK is not both installed and unlicensed here")
    with pytest.raises(InputError, match="MOSEK is installed but has no valid licence"):
        drbp.solve(drbp.load_study("eight-cities"), method="sdp", solver="mosek")
    # MOSEK accepts each model whole, and asks for the licence only when it starts to solve.
    import mosek

    with pytest.raises(mosek.Error, match=r"(?i)license"):
        solvers._choice.backends.mosek_conic(eigenvalue_program()[0], Clock(9), 1e-9)
    with pytest.raises(mosek.Error, match=r"(?i)license"):
        solvers._choice.backends.mosek_linear(
            replace(SMALL, integer=True), Clock(9), 0.1, np.ones(2)
        )


def test_mosek_is_given_every_tolerance(monkeypatch):
    mosek = pytest.importorskip("mosek")
    names, given = ("rel_gap", "pfeas", "dfeas"), []

    def read_settings(task):
        given.extend(task.getdouparam(getattr(mosek.dparam, f"intpnt_co_tol_{n}")) for n in names)

    monkeypatch.setattr(mosek.Task, "optimize", read_settings)
    found = solvers._choice.backends.mosek_conic(eigenvalue_program()[0], Clock(), 1e-10)
    assert (given, found.status) == ([1e-10] * 3, "inaccurate")


def test_probing_is_silent_and_needs_no_cvxpy():
    code = "import sys, drbp.solvers as s; s.solver_report(); sys.exit('cvxpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout == b""
