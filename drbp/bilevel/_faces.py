"""The global maximum of a quadratic over a polytope, by trying every face.

Some maximum is the only stationary point on the affine hull of a face. So it is among the
solutions of one small linear system per set of independent rows, whatever the curvature.
"""

from __future__ import annotations

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp._errors import InputError

MOST_PARAMETERS = 10
MOST_FACES = 300_000
_OUTSIDE = 1e-9
_CHUNK = 10_000


def can_list_faces(H: Floats) -> bool:
    """Counts the sets of rows to try, no two of which are parallel."""
    k = H.shape[1] - 1
    if not 0 < k <= MOST_PARAMETERS:
        return k == 0
    normals = H[:, :-1] / abs(H[:, :-1]).max(axis=1, keepdims=True)
    first = normals[np.arange(len(H)), (normals != 0).argmax(axis=1)]
    _, groups = np.unique(
        np.round(normals * np.sign(first)[:, None], 12) + 0.0, axis=0, return_counts=True
    )
    counts = np.ones(1)
    for size in groups:
        counts = np.convolve(counts, [1.0, size])[: k + 1]
    return bool(counts.sum() <= MOST_FACES)


class Faces:
    """The affine hulls of the faces of H z >= 0, which lies within the cube from -1 to 1."""

    def __init__(self, H: Floats, clock: Clock) -> None:
        self._H, self._clock = H, clock
        k = H.shape[1] - 1
        # A hull is its point nearest the origin and an orthonormal basis of its directions.
        points, bases, last = np.zeros((1, k)), np.eye(k)[None], np.array([-1])
        self._hulls = [(points, bases)]
        for _ in range(k):
            grown = [(points[:0], bases[:0, :, 1:], last[:0])]
            for index, row in enumerate(H):
                clock.check()
                point, basis = _cut(points[last < index], bases[last < index], row)
                grown.append((point, basis, np.full(len(point), index)))
            points, bases, last = map(np.concatenate, zip(*grown, strict=True))
            if len(points) > 2 * MOST_FACES:
                raise InputError("The support has too many faces for cop. Use sdp.")
            self._hulls.append((points, bases))

    def _inside(self, points: Floats) -> Floats:
        z = np.column_stack([points, np.ones(len(points))])
        return z[(z @ self._H.T >= -_OUTSIDE).all(axis=1)]

    def vertices(self) -> Floats:
        return self._inside(self._hulls[-1][0])

    def peaks(self, M: Floats, count: int) -> tuple[float, Floats]:
        """A bound on z'Mz, tight to rounding, and the `count` highest stationary points."""
        k = len(M) - 1
        # A trace of extra curvature makes the systems regular; the bound pays it back.
        bend = 1e-11 * (abs(M).max() or 1.0)
        curvature, found = M[:-1, :-1] - bend * np.eye(k), []
        for all_points, all_bases in self._hulls:
            for first in range(0, len(all_points), _CHUNK):
                self._clock.check()
                points, bases = (part[first : first + _CHUNK] for part in (all_points, all_bases))
                across = bases.transpose(0, 2, 1)
                slope = across @ (points @ curvature + M[-1, :-1])[..., None]
                step = bases @ np.linalg.solve(across @ curvature @ bases, slope)
                found.append(self._inside(points - step[..., 0]))
        z = np.vstack(found)
        values = ((z @ M) * z).sum(axis=1)
        return float(values.max() + bend * k), z[np.argsort(-values)[:count]]


def _cut(points: Floats, bases: Floats, row: Floats) -> tuple[Floats, Floats]:
    """Meets each hull with the row's plane, and drops those that miss the cube's ball."""
    normal = row[:-1] @ bases
    length = np.linalg.norm(normal, axis=1)
    keep = length > 1e-9 * np.linalg.norm(row[:-1])
    points, bases, normal = points[keep], bases[keep], normal[keep] / length[keep, None]
    distance = (points @ row[:-1] + row[-1]) / length[keep]
    points = points - distance[:, None] * (bases @ normal[..., None])[..., 0]
    # A Householder reflection turns the normal into the first direction, which is then dropped.
    normal[:, 0] += np.where(normal[:, 0] >= 0, 1.0, -1.0)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    bases = bases - 2 * (bases @ normal[..., None]) * normal[:, None, :]
    near = (points**2).sum(axis=1) <= points.shape[1] + 1e-6
    return points[near], bases[near, :, 1:]
