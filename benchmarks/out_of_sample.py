"""The paper's out-of-sample experiment on its eight cities, with the misspecified distributions.

python -m benchmarks.out_of_sample [--repeats N] [--study STUDY] [--picture FILE.html]

Each cell is the mean and the standard deviation, over training samples, of a plan's mean profit.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

import drbp
from benchmarks.measure import markdown

TESTS = ("uniform", "shifted-uniform", "truncated-normal")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--study", default="eight-cities")
    parser.add_argument("--picture", type=Path)
    chosen = parser.parse_args()
    study = drbp.load_study(chosen.study)
    # Training does not depend on the test distribution, so the plans are made once.
    plans = [
        *drbp.out_of_sample(
            study, method="sdp", baselines=["ts-bp"], repeats=chosen.repeats, time_limit=600
        ).rows,
        *drbp.out_of_sample(
            study, baselines=["average"], repeats=chosen.repeats, time_limit=600
        ).rows,
    ]
    means = {
        (test, sites): [
            drbp.simulate(study, sites, distribution=test, seed=seed).mean for seed in range(10)
        ]
        for test in TESTS
        for sites in {tuple(row["open"]) for row in plans}
    }
    rows = [["Model", "Periods", "Different plans", *TESTS, "Promise kept, uniform"]]
    for model, size in dict.fromkeys((row["model"], row["size"]) for row in plans):
        group = [row for row in plans if (row["model"], row["size"]) == (model, size)]
        earned = np.array(
            [[np.mean(means[test, tuple(row["open"])]) for row in group] for test in TESTS]
        )
        kept = np.mean(earned[0] >= [row["promised"] for row in group])
        cells = [f"{values.mean():,.0f} ± {values.std():,.0f}" for values in earned]
        rows.append(
            [
                model,
                str(size),
                str(len({tuple(row["open"]) for row in group})),
                *cells,
                f"{kept:.0%}",
            ]
        )
    print(markdown(rows))
    if chosen.picture is not None:
        from drbp.ui.analysis._out_of_sample import experiment_boxes

        parts = [
            experiment_boxes([{**row, "means": means[test, tuple(row["open"])]} for row in plans])
            .update_layout(
                title=f"Tested on {test} demand",
                template="plotly_white",
                height=320,
                margin={"t": 40, "b": 40},
            )
            .to_html(full_html=False, include_plotlyjs=test == TESTS[0])
            for test in TESTS
        ]
        chosen.picture.write_text("".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
