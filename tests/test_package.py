"""The layers, the public names and the wheel."""

import ast
import json
import os
import subprocess
import sys
import zipfile

import pytest

import drbp
import drbp.bilevel
from drbp._paths import ROOT

LAYERS = ["solvers", "bilevel", "study", "market", "methods", "analysis", "reading", "export", "ui"]


@pytest.mark.parametrize("layer", LAYERS[1:-1])
def test_imports_point_downwards(layer):
    above = (
        "streamlit",
        "drbp.cli",
        "drbp._api",
        *(f"drbp.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]),
    )
    for path in (ROOT / "drbp" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else [a.name for a in node.names]
                )
                assert not any(module.startswith(above) for module in modules), path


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
