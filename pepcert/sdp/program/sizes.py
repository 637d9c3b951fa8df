"""Guessing each unknown's size from the constraints, where no probe meets them.

An adaptive run's constants span many orders of magnitude, and its gradients with them.
"""

from __future__ import annotations

import numpy as np

from pepcert.arrays import Floats
from pepcert.sdp.program.chart import Chart, slope
from pepcert.sdp.program.inequalities import Inequalities, mix


def implied_sizes(chart: Chart, inequalities: Inequalities) -> Floats:
    rows = inequalities.rows(np.flatnonzero(inequalities.beside_pairs()), chart.basis.vectors)
    squares = rows.by_owner @ (rows.left * rows.right)
    involved = rows.by_owner @ (abs(rows.left) + abs(rows.right)) > 0
    newest = np.where(involved, np.arange(rows.size), -1).max(axis=1, initial=-1)
    sizes = np.zeros(rows.size)
    points = [k for k, vector in enumerate(chart.statement.vectors) if vector.is_point]
    steps = chart.basis.vectors[[k for k in points if k not in chart.position]]
    starts = (mix(q.base, chart.basis.vectors) for q in chart.queries.values() if q.step)
    steps, radius = np.vstack([steps, *starts]), 1.0  # A proximal step starts from a point too.
    latest = slope(chart.statement)
    for v, index in enumerate(chart.statement.unknowns):
        # A row with -c |v|^2 in it keeps v near the size of its other terms.
        limiting = (newest == v) & (squares[:, v] < 0) & ~rows.linear.any(axis=1)
        rest = rows.take(limiting)
        others = abs(rest.constant) + rest.total(
            np.linalg.norm(rest.left * sizes, axis=1) * np.linalg.norm(rest.right * sizes, axis=1)
        )
        limits = np.sqrt(others / -squares[limiting, v])
        limits = limits[limits > 0]
        if index in chart.points:
            sizes[v] = radius = limits.min() if len(limits) else radius
        else:  # A step along a gradient moves no further than the points are apart.
            step = abs(steps[:, v]).max(initial=0)
            sizes[v] = min([*limits, radius / step] if step else limits, default=latest)
            is_projection = index in chart.queries and chart.queries[index].is_projection
            latest = latest if is_projection else sizes[v]
    return sizes
