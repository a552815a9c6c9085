"""Describes what programs and stored work rely on, for whichever drbp is first on the path.

`release-1.0.0.json` is the output of this script under release 96f14ef, and is never edited:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/release/survey.py ../shared
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import drbp
import drbp.bilevel
import drbp.cli
import drbp.solvers

try:
    from drbp.study import fingerprint
except ImportError:
    from drbp.market._study import fingerprint

# The release's `drbp.solvers` had no `__all__`.
SOLVER_NAMES = (
    "GUROBI_BUNDLED_LIMIT SOLVERS TITLES ConicProgram ConicSolution LinearProgram LinearSolution "
    "ProblemClass SolverStatus State check_solver choose_solver solve_conic solve_linear "
    "solver_name solver_report solver_status"
)
COMMANDS = (
    "app solve evaluate simulate stores sweep compare out-of-sample choose-gamma examples doctor"
)
RUNS = (
    "solve eight-cities --plans 2",
    "solve eight-cities --method ts-bp",
    "evaluate eight-cities --open 2,3",
    "simulate eight-cities --open 2,3 --draws 20",
    "stores eight-cities",
    "stores eight-cities --share 0.9",
    "sweep eight-cities --gamma1 0,1 --max-stores 1 --cost-scale 2 --jobs 1",
    "compare eight-cities --plan Ours=2,3 --draws 20 --jobs 1",
    "out-of-sample eight-cities --gammas 0,1 --baselines average --sizes 10 --repeats 1 "
    "--test-sets 1 --draws 20 --jobs 1",
    "choose-gamma HISTORY --confidence 0.5 --jobs 1",
    "doctor",
    "solve eight-cities --out plan.json",
    "solve eight-cities --out plan.geojson",
)
EXAMPLES = ("eight-cities", "full-stores", "north-carolina")
SHARED_STUDIES = ("studies/*", "acceptance/*overflow", "acceptance/many-*", "acceptance/stalled-*")


def parameters(function):
    """Each as `name`, `*name` if it is keyword-only, and with `=default` if it has one."""
    return [
        "*" * (item.kind == item.KEYWORD_ONLY)
        + item.name
        + ("" if item.default is item.empty else f"={item.default!r}")
        for item in inspect.signature(function).parameters.values()
        if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD) and item.name != "self"
    ]


def names():
    """The parameters of every public function, class and method, and None for other names."""
    modules = {module: module.__all__ for module in (drbp, drbp.bilevel, drbp.cli)}
    found = {}
    for module, public in (modules | {drbp.solvers: SOLVER_NAMES.split()}).items():
        for name in public:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            is_record = dataclasses.is_dataclass(value)
            found[path] = parameters(value) if is_record or inspect.isfunction(value) else None
            members = [key for key in dir(value) if key[0] != "_"] if is_record else []
            for key in members:
                member = getattr(value, key)
                if inspect.isfunction(member):
                    found[f"{path}.{key}"] = parameters(member)
                elif hasattr(member, "__get__"):
                    found[f"{path}.{key}"] = None
    return found


def flags(command):
    """For each flag or positional argument: its form, and the values that it is limited to."""
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as shown,
        contextlib.suppress(SystemExit),
    ):
        drbp.cli.main([*command.split(), "--help"])
    return {
        (action.option_strings or [action.metavar])[-1]: {
            "required": action.required,
            "switch": action.nargs == 0,
            "repeatable": isinstance(action, argparse._AppendAction),
            "default": action.default if action.nargs != 0 else None,
            "choices": sorted(action.choices or ()),
        }
        for action in shown.call_args.args[0]._actions
    }


def key_paths(value, path=""):
    """Every key at any depth, with the JSON type of its value."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in key_paths(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")} | {
            f"{path}: list"
        }
    kinds = {str: "text", bool: "boolean", int: "number", float: "number", type(None): "null"}
    return {f"{path}: {kinds[type(value)]}"}


def json_keys(run):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("HISTORY").mkdir()
        files = 'locations = "locations.csv"\ndemand = "demand.csv"'
        Path("HISTORY/study.toml").write_text(f"format = 1\n[files]\n{files}")
        _line().drop(columns=["demand_mean", "demand_sd"]).to_csv(
            "HISTORY/locations.csv", index=False
        )
        _history(24).to_csv("HISTORY/demand.csv", index_label="period")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert drbp.cli.main([*run.split(), "--json"]) == 0
        text = Path(run.split()[-1]).read_text() if "--out" in run else printed.getvalue()
    # Which keys are null depends on the machine's solvers, and a null may later gain a value.
    paths = key_paths(json.loads(text))
    return sorted(path.partition(":")[0] if run == "doctor" else path for path in paths)


def _line():
    return pd.DataFrame(
        {
            "id": ["West", "Rival", "East", "A", "B"],
            "x": [0.0, 5, 10, 1, 9],
            "y": 0,
            "role": ["candidate", "competitor", "candidate", "", ""],
            "opening_cost": [60, None, 60, None, None],
            "margin": [2, None, 2, None, None],
            "demand_mean": [None, None, None, 100, 50],
            "demand_sd": [None, None, None, 20, 10],
        }
    )


def _history(periods):
    steps = np.arange(periods)
    return pd.DataFrame({"A": 90 + steps * 7 % 20, "B": 45 + steps * 3 % 11}, index=steps + 1)


def studies():
    """The bundled examples, and a small study with each setting, column and table in turn."""
    line = drbp.Study(locations=_line())
    pairs = pd.DataFrame(
        [(site, place) for site in ("West", "Rival", "East") for place in "AB"],
        columns=["site", "location"],
    )
    changes = {
        "name": "Only a label",
        "notes": "Only a label",
        "max_stores": 1,
        "gamma1": 0.25,
        "gamma2": 2,
        "covariance": "shrunk",
        "budget": 100.5,
        "max_distance": 8,
        "ties": "optimistic",
        "support_low": 0.5,
        "support_high": 1.5,
        "force_open": ["West"],
        "force_closed": ["East"],
        "demand": _history(5),
        "distances": pairs.assign(distance=[1, 9, 4, 4, 9, 1.5]),
        "covariance_matrix": pd.DataFrame([[400, 50], [50, 100]], list("AB"), list("AB")),
        "distance_slopes": pairs[:1].assign(driver="A", slope=0.01),
        "margin_slopes": pairs[:2].assign(driver="B", slope=-0.002),
    }
    tables = {
        "names": _line().assign(name=["Żabka", "A, B", "", "東京", None]),
        "a required site": _line().assign(role=["required", "competitor", "candidate", "", ""]),
        "capacities": _line().assign(capacity=[100, np.inf, None, None, None]),
        "demand bounds": _line().assign(demand_low=[*[None] * 3, 1, 2], demand_high=300),
        "population": _line().assign(population=[None, None, None, 1000, 500]),
        "latitude and longitude": _line().rename(columns={"x": "lon", "y": "lat"}),
        "rows in another order": _line()[::-1],
    }
    return {
        **{name: drbp.load_study(name) for name in EXAMPLES},
        "plain": line,
        **{name: line.replace(**{name: value}) for name, value in changes.items()},
        "every setting and table": line.replace(**changes),
        "no stores allowed": line.replace(max_stores=0, budget=0),
        **{name: drbp.Study(locations=table) for name, table in tables.items()},
    }


def survey(shared):
    folders = sorted(path for pattern in SHARED_STUDIES for path in shared.glob(pattern))
    pages = Path(drbp.__file__).parents[1] / "pages"
    return {
        "names": names(),
        "flags": {command: flags(command) for command in ("", *COMMANDS.split())},
        "json": {run: json_keys(run) for run in RUNS},
        "pages": sorted(path.stem for path in pages.glob("*.py")),
        "fingerprints": {name: fingerprint(study) for name, study in studies().items()},
        "shared": {
            path.relative_to(shared).as_posix(): fingerprint(drbp.load_study(path))
            for path in folders
        },
    }


if __name__ == "__main__":
    sections = (
        f'"{title}": {json.dumps(section)}'
        if isinstance(section, list)
        else f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(item)}" for key, item in section.items())
        + "\n}"
        for title, section in survey(Path(sys.argv[1])).items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
