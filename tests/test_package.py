"""The layers, the public names and the wheel."""

import ast
import importlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import drbp
import drbp.bilevel
from drbp._paths import ROOT


def lint_imports(folder):
    """Checks the package in `folder` against `.importlinter`."""
    script = "from importlinter.cli import lint_imports_command as run; run()"
    return subprocess.run(
        [sys.executable, "-c", script, ROOT / ".importlinter", "--no-cache"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT), "COLUMNS": "200"},
        capture_output=True,
        text=True,
    )


def test_imports_point_downwards():
    done = lint_imports(ROOT)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_import_contract_can_fail(tmp_path):
    shutil.copytree(ROOT / "drbp", tmp_path / "drbp", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "drbp/solvers/_wrong.py").write_text("import cvxpy, drbp.study, streamlit")
    (tmp_path / "drbp/export/_wrong.py").write_text("import drbp.solvers._choice, highspy")
    done = lint_imports(tmp_path)
    assert done.returncode == 1
    assert "0 kept" in done.stdout
    assert "drbp.solvers._wrong -> streamlit" in done.stdout
    assert "drbp.export._wrong imports drbp.solvers._choice" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", "numpy pandas importlib.metadata"),
        ("solve eight-cities", "cvxpy streamlit folium plotly osmium pyogrio"),
    ],
)
def test_commands_import_only_what_they_need(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "drbp", *arguments.split()]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "drbp.cli" in imported
    assert imported.isdisjoint(unwanted.split())


def test_public_names_are_the_same_to_a_type_checker_and_at_run_time():
    imports = [
        node
        for node in ast.walk(ast.parse(inspect.getsource(drbp)))
        if isinstance(node, ast.ImportFrom)
    ]
    typed = {
        name.name: node.module for node in imports for name in node.names if "drbp" in node.module
    }
    assert sorted(typed) == sorted(drbp.__all__)
    for name, module in typed.items():
        assert getattr(drbp, name) is getattr(importlib.import_module(module), name)
    assert not hasattr(drbp, "slove")


def test_packages_are_attributes_without_being_imported():
    script = "import drbp; drbp.bilevel.solve, drbp.solvers.SOLVERS"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_released_names_stay():
    released = {
        drbp: "GammaChoice InputError Progress Report Result ShareResult Simulation SolverError "
        "Study choose_gamma compare evaluate fewest_stores load_study out_of_sample "
        "simulate solve sweep",
        drbp.bilevel: "METHODS Ambiguity Iteration Problem Solution evaluate solve",
    }
    for module, names in released.items():
        assert set(names.split()) <= set(module.__all__) <= set(dir(module))


def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = (
        "import drbp.cli, drbp._paths as paths; from streamlit.testing.v1 import AppTest;"
        "assert 'site' in paths.ROOT.parts and (paths.ROOT / '.streamlit/config.toml').is_file();"
        "page = AppTest.from_file(paths.ROOT / 'app.py', default_timeout=90).run();"
        "assert page.slider and not page.exception;"
        "drbp.cli.main(['solve', 'eight-cities', '--json'])"
    )
    environment = {
        **os.environ,
        "PYTHONPATH": str(tmp_path / "site"),
        "DRBP_DATA_DIR": str(tmp_path),
    }
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["open"] == ["2", "3"]
