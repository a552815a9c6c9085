"""The interior-point method behind auto's floors, against Clarabel on the same programs.

python -m benchmarks.moment_program

The programs are those that auto poses while it values plans: the largest of each solve that
Clarabel can take in seconds. Both solvers aim at the same accuracy, and our proven bound must be
within ten times that of Clarabel's optimum. The small programs take either solver milliseconds.
Those that take Clarabel over half a second of CPU time must be solved at least 5 times as fast.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import sparse

import drbp
from benchmarks.markets import country
from benchmarks.measure import verdict
from benchmarks.settings import paper_setting
from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.methods.auto.worst_case import Piece, worst_moments
from drbp.solvers import ConicProgram, solve_conic

ACCURACY, SLOW, LEAST_RATIO = 1e-6, 0.5, 5
_PROGRAMS_PER_SOLVE, _MOST_SIZE = 12, 2e7


def size(pieces: Sequence[Piece]) -> int:
    """The entries of the dense blocks that a general solver factors."""
    return len(pieces) * pieces[0].values.shape[1] ** 4


def largest_program(study: drbp.Study) -> tuple[Sequence[Piece], float] | None:
    posed: list[tuple[Sequence[Piece], float]] = []

    def recording(pieces: Sequence[Piece], radius: float, *others: Any) -> object:
        posed.append((pieces, radius))
        return worst_moments(pieces, radius, *others)

    with patch("drbp.methods.auto.nearest._cell_program.worst_moments", recording):
        drbp.solve(study, stop=lambda: len(posed) >= _PROGRAMS_PER_SOLVE)
    small_enough = (each for each in posed if size(each[0]) <= _MOST_SIZE)
    return max(small_enough, key=lambda each: size(each[0]), default=None)


def as_conic(pieces: Sequence[Piece], radius: float, scale: float) -> ConicProgram:
    """The variables are each piece's moment matrix, as a triangle, and then its mean value."""
    order, count = pieces[0].values.shape[1], len(pieces)
    rows, columns = np.tril_indices(order)
    weights = np.where(rows == columns, 1.0, np.sqrt(2))

    def inequalities(piece: Piece) -> Floats:
        matrices = np.concatenate([piece.values / scale, piece.limits])
        is_value = np.arange(len(matrices)) < len(piece.values)
        return np.column_stack([-matrices[:, rows, columns] * weights, is_value])

    triangle = sparse.eye_array(len(rows), len(rows) + 1, format="csr")
    total = sparse.hstack([triangle] * count, format="csr")
    border, inner = np.flatnonzero((columns == 0) & (rows > 0)), np.flatnonzero(columns > 0)
    positive = sparse.block_diag([inequalities(piece) for piece in pieces], format="csr")
    blocks = [
        (total[[0]], -1.0),
        (positive, 0.0),
        (0 * total[[0]], radius),
        (total[border] / np.sqrt(2), 0.0),
        (-total[inner], 1.0 * (rows == columns)[inner]),
        (sparse.block_diag([triangle] * count), 0.0),
    ]
    return ConicProgram(
        np.tile(np.eye(len(rows) + 1)[-1], count),
        sparse.csr_array(sparse.vstack([block for block, _ in blocks])),
        np.concatenate([np.broadcast_to(offset, block.shape[0]) for block, offset in blocks]),
        zero=1,
        nonnegative=positive.shape[0],
        second_order=(order,),
        semidefinite=(order - 1, *(order,) * count),
    )


def studies() -> Iterator[tuple[str, drbp.Study]]:
    for seed in range(9100, 9106):
        yield f"Setting 9, seed {seed}", paper_setting(9, seed, gamma1=0.5)
    yield "Setting 9 with slopes", paper_setting(9, 9100, slopes=True, gamma1=0.5)
    for seed in (100, 101, 102):
        yield f"128 places, seed {seed}", country(seed, 128, 30, 8, 5, capacity=1.5)


def main() -> int:
    rows = [["Market", "Blocks", "Order", "Ours, s", "Clarabel, s", "Ratio", "Difference"]]
    met = True
    for name, study in studies():
        if (found := largest_program(study)) is None:
            continue
        pieces, radius = found
        scale = max(float(np.abs(piece.values).max()) for piece in pieces)
        program = as_conic(pieces, radius, scale)
        start = time.process_time()
        bound = worst_moments(pieces, radius, ACCURACY * scale, Clock()).bound / scale
        middle = time.process_time()
        optimum = solve_conic(program, solver="clarabel", tolerance=ACCURACY).value
        ours, theirs = middle - start, time.process_time() - middle
        met = met and abs(optimum - bound) <= 10 * ACCURACY
        met = met and (theirs < SLOW or theirs >= LEAST_RATIO * ours)
        shape = str(len(pieces)), str(pieces[0].values.shape[1])
        times = f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.1f}"
        rows.append([name, *shape, *times, f"{optimum - bound:.0e}"])
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
