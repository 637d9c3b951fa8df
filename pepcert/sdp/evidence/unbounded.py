"""Recognising a worst case that is infinite, and saying why. No solver's word is taken for it."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement
from pepcert.proof.evidence import Witness
from pepcert.sdp.evidence.bounds import Bounds
from pepcert.sdp.evidence.growth import escapes, is_ray
from pepcert.sdp.evidence.instances import deepest_point
from pepcert.sdp.evidence.probes import Probe, Probes, Survey
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.scaling import Scaling
from pepcert.sdp.solvers import Backend

_FAR = 1e6

_FLAT = (
    "nothing limits how far the start is from the minimizer, because the function can be as flat "
    "as you like between them. Bound the initial distance, or assume strong convexity (mu > 0)"
)
_KINK = (
    "a subgradient can be as large as you like, even at the minimizer, and a step along it goes as "
    "far. Use proximal steps, or a class that limits gradients"
)
_ORIGIN = (
    "the method depends on where the origin is (its weights on points do not sum to 1), and the "
    "minimizer can be as far from the origin as you like"
)
_SLOPE = (
    "the function can keep a gentle slope for as long as you like, so its minimum can be "
    "arbitrarily far below the start. Bound the initial distance or gap, or assume mu > 0"
)
_UNLIMITED = (
    "no inequality of the class limits the objective: the function can be as steep as you like at "
    "a point where it is measured"
)


def reason_by_ray(bounds: Bounds, probes: Probes) -> str | None:
    """Look for an instance that stays feasible at every scale while the objective grows."""
    candidates = {
        Probe(share=0, cap=0, start=1): _FLAT,
        Probe(share=1, cap=probes.slope, start=0): _KINK,
        Probe(share=1, cap=probes.slope, start=0, centre=1): _ORIGIN,
    }
    for probe, reason in itertools.compress(candidates.items(), probes.seem_rays([*candidates])):
        checked = bounds.check_witness(probes.witness(probe))
        if checked is not None and is_ray(bounds.claim.statement, checked[1]):
            return reason
    return None


def reason_by_reduction(
    bounds: Bounds,
    chart: Chart,
    probes: Probes,
    survey: Survey | None,
    reduction: Reduction,
    sizes: Floats,
    backend: Backend,
) -> str | None:
    """The reduction, in floats, left no inequality on the objective. Confirm that exactly."""

    def escapes_from(feasible: Witness) -> bool:
        exact = chart.statement.expand(lambda index, _: chart.basis.exact[index])
        return escapes(bounds.claim.statement, feasible, exact, reduction.growing)

    def confirms(witness: Witness) -> bool:
        return (checked := bounds.check_witness(witness)) is not None and escapes_from(checked[1])

    reason = _UNLIMITED
    if survey is not None and 0 < (best := survey.best).cap < np.inf:
        level = _FAR * max(probes.slope, 1 / probes.slope) * _scale(chart.statement)
        far = probes.witness(
            replace(best, start=best.start + 1e3 * level / best.cap), shrink=fmpq(1, 2)
        )
        if (checked := bounds.check_witness(far)) is not None and to_float(checked[0]) > level:
            reason = _SLOPE
    if bounds.claim.witness is not None and escapes_from(bounds.claim.witness):
        return reason
    scaling = Scaling(reduction.apply(), sizes[reduction.kept_vectors], None)
    if (deepest := deepest_point(scaling.rows, backend)) is None:
        return None
    point = scaling.invert(replace(deepest, y=deepest.y[:-1]))
    return reason if any(map(confirms, chart.witnesses(reduction, point.factor, point.y))) else None


def _scale(statement: Statement) -> float:
    forms = (*statement.constraints, *statement.equalities, *statement.objectives)
    return max(1, *(abs(to_float(form.constant)) for form in forms))
