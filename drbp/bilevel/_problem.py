"""The paper's problem and its ambiguity set, as the user states them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A bilevel program with a binary leader x, uncertainty xi and a linear follower y.

        leader:    minimise  w'x + worst expected (V xi + v0)'y   subject to  G x <= g
        follower:  minimise  (C xi + c0)'y
                   subject to  A y <= (B0 + sum x_i B[i]) xi + b0 + sum x_i b[i]

    With d entries in x, k in xi, n in y and m follower's constraints, A is m by n, B0 and each of
    the d matrices in B are m by k, b is d by m, and C and V are n by k. Matrices may be sparse, and
    those left out are zero. A bound on y, even y >= 0, is a row of A.

    An indifferent follower does what is worst for the leader, unless `optimistic` is set.
    """

    w: Any
    A: Any
    b0: Any
    c0: Any
    v0: Any
    B0: Any = None
    B: Any = None
    b: Any = None
    C: Any = None
    V: Any = None
    G: Any = None
    g: Any = None
    optimistic: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Ambiguity:
    """The distributions on the polytope W xi >= h whose moments are near the estimates.

        (E xi - mean)' inverse(covariance) (E xi - mean) <= gamma1
        gamma2 covariance - E (xi - mean)(xi - mean)'  is positive semidefinite

    A singular covariance is allowed: xi then never leaves the mean in the directions without
    variance.
    """

    mean: Any
    covariance: Any
    W: Any
    h: Any
    gamma1: float = 0.0
    gamma2: float = 1.0

    def __post_init__(self) -> None:
        k = len(dense("mean", self.mean, None))
        rows = len(dense("h", self.h, None))
        shapes = {"mean": (k,), "covariance": (k, k), "h": (rows,), "W": (rows, k)}
        for name, shape in shapes.items():
            object.__setattr__(self, name, dense(name, getattr(self, name), *shape))
        for name, least in (("gamma1", 0), ("gamma2", 1)):
            value: Any = getattr(self, name)
            if not (isinstance(value, Real) and least <= float(value) < math.inf):
                raise InputError(f"{name} is {value!r}. Set it to a number, {least} or more.")


def dense(name: str, value: Any, *shape: int | None) -> Floats:
    """A checked copy. None in `shape` stands for any length."""
    try:
        array = np.array(value.toarray() if sparse.issparse(value) else value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers.") from None
    _check(name, array.shape, array, shape)
    return array


def matrix(name: str, value: Any, rows: int, columns: int) -> sparse.csr_array:
    """A checked sparse copy, in which None is all zeros."""
    if value is None:
        return sparse.csr_array((rows, columns))
    if not sparse.issparse(value):
        return sparse.csr_array(dense(name, value, rows, columns))
    array = sparse.csr_array(value, dtype=float, copy=True)
    _check(name, array.shape, array.data, (rows, columns))
    array.sum_duplicates()
    array.eliminate_zeros()
    return array


def _check(
    name: str, shape: tuple[int, ...], entries: Floats, wanted: tuple[int | None, ...]
) -> None:
    if len(shape) != len(wanted) or any(
        b not in (a, None) for a, b in zip(shape, wanted, strict=True)
    ):
        sizes = " by ".join("any number" if size is None else str(size) for size in wanted)
        kind = "a vector of" if len(wanted) == 1 else "a matrix of"
        raise InputError(f"{name} has shape {shape}. It must be {kind} {sizes} entries.")
    if not np.isfinite(entries).all():
        raise InputError(f"{name} has an entry that is blank or infinite. Give finite numbers.")
