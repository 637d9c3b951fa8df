"""A quadratic program over the simplex, solved to rounding error by an active-set method.

Solver libraries stop at a fixed tolerance, which is too coarse where a worst-case function is
evaluated 1e-12 from its minimizer.
"""

from __future__ import annotations

import numpy as np

from pepcert.arrays import Floats

_NOISE = 1e-14


def minimize_on_simplex(points: Floats, costs: Floats) -> Floats:
    """The weights a >= 0 with sum 1 that minimize |a @ points|^2 / 2 + a @ costs."""
    weights = np.zeros(len(points))
    weights[np.argmin((points**2).sum(axis=1) / 2 + costs)] = 1
    for _ in range(50 * len(points)):
        mean = weights @ points
        slopes = points @ mean + costs
        noise = _NOISE * (abs(points) @ (weights @ abs(points)) + abs(costs))
        descent = np.where(weights > 0, 0, slopes + noise - weights @ (slopes - noise))
        entering = int(descent.argmin())
        if descent[entering] >= 0:
            break
        better = _minimize_on_face(points, costs, weights.copy(), entering)
        if np.array_equal(better, weights):
            break
        weights = better
    return weights


def _minimize_on_face(points: Floats, costs: Floats, weights: Floats, entering: int) -> Floats:
    face = [*np.flatnonzero(weights).tolist(), entering]
    while len(face) > 1:
        face.sort(key=lambda k: -weights[k])
        base, others = face[0], face[1:]
        edges = points[others] - points[base]
        lengths = np.linalg.norm(edges, axis=1)
        lengths[lengths == 0] = 1
        slopes = (edges @ (weights @ points) + costs[others] - costs[base]) / lengths
        axes, singular, _ = np.linalg.svd(edges / lengths[:, None])
        is_flat = len(singular) < len(others) or singular[-1] <= 1e-13
        if is_flat:  # The cost is linear along this axis, so follow it downhill to the boundary.
            move = axes[:, -1] * (-1 if axes[:, -1] @ slopes > 0 else 1) / lengths
        else:
            move = -axes @ (axes.T @ slopes / singular**2) / lengths
        move = np.concatenate([[-move.sum()], move])
        room = np.divide(weights[face], -move, out=np.full(len(face), np.inf), where=move < 0)
        blocking = int(room.argmin())
        if not is_flat and room[blocking] > 1:
            weights[face] += move
            break
        weights[face] = (weights[face] + room[blocking] * move).clip(0)
        weights[face.pop(blocking)] = 0
    return weights
