"""From a certificate to one whose multipliers are small fractions.

At the optimum the remainder is zero along the worst case. Once those directions are recognised as
small fractions, that is a linear equation, and is solved exactly. The checker judges each guess.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.conic.rationals import echelon, null_space, recognized, solutions_near
from pepcert.exact.forms import Form, Linear, add_forms
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement, combine, inner
from pepcert.proof.claim import TIGHT_WIDTH, Claim
from pepcert.proof.evidence import Multipliers, RejectedError, Witness
from pepcert.proof.upper import proved_upper_bound, remainder, weighted_sum
from pepcert.sdp.evidence.rounding import assemble
from pepcert.sdp.program.chart import as_floats
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.simplify.instance import COARSE_TO_FINE, along, without_gap
from pepcert.sdp.simplify.support import Support, Supports
from pepcert.sdp.solvers.mixing import square_root
from pepcert.threads import one_blas_thread

#: Past this many unknown vectors a proof is too long to read, and the search too slow.
MAX_UNKNOWNS = 26


def simplified(claim: Claim, target: fmpq | None = None) -> Claim:
    """The claim itself if nothing better is found. `target` is a bound to try for, exactly."""
    upper = claim.upper if target is None else target
    if upper is None or len(claim.statement.unknowns) > MAX_UNKNOWNS:
        return claim
    with (
        np.errstate(all="ignore"),
        one_blas_thread(len(claim.statement.unknowns)),
        suppress(ArithmeticError, np.linalg.LinAlgError),
    ):
        return _Simplifier(claim, upper).best(target)
    return claim


class _Simplifier:
    def __init__(self, claim: Claim, upper: fmpq) -> None:
        self._claim, self._upper = claim, upper
        self._lowering = Lowering(_with_points_marked(claim))
        self._statement = self._lowering.statement
        self._inequalities = Inequalities(self._statement, self._lowering.families)
        self._supports = Supports(self._inequalities, to_float(upper))
        self._named = self._statement.expand_in_unknowns()

    def best(self, target: fmpq | None) -> Claim:
        claim, supports = self._claim, self._supports.sparsest_first()
        found = []
        for support in supports:
            for directions in self._null_directions(support):
                if proof := next(self._proofs(support, directions, target, self._upper), None):
                    sizes = self._supports.sizes
                    if closed := without_gap(proof, self._inequalities, support.numbers, sizes):
                        return closed
                    found.append(proof)
        # Short numbers need room, so give up a little of the bound, but stay tight.
        base = claim.attained if claim.is_closed and claim.attained else self._upper
        allowed = max(base + abs(base) * TIGHT_WIDTH, self._upper)
        for support, accuracy in itertools.product(supports * (target is None), (6e-7, 5e-8)):
            if (roomy := self._supports.solve(support.numbers, accuracy)) is not None:
                found += itertools.islice(self._proofs(roomy, [], None, allowed), 1)
        return min(found, key=_length, default=claim)

    def _null_directions(self, support: Support) -> Iterator[Sequence[Linear]]:
        """Guesses at where the best remainder is zero."""
        sizes = self._supports.sizes
        rows = self._inequalities.rows(support.numbers, as_floats(self._named, len(sizes)) * sizes)
        lengths, axes = np.linalg.eigh(-rows.adjoint(support.weights))
        scale = max(lengths.max(initial=0), abs(to_float(self._upper)))
        spans = [axes[:, lengths < flat * scale] for flat in (1e-6, 1e-4)]
        if (witness := self._claim.witness) and len(witness.vectors) == len(sizes):
            axes, lengths, _ = np.linalg.svd(_coordinates(witness) / sizes[:, None], False)
            spans.append(axes[:, lengths > 3e-3 * lengths.max(initial=0)])
        seen = []
        for tolerance, null in itertools.product((1e-7, 1e-5, 1e-4, 1e-3, 1e-2), spans):
            guess = echelon(recognized(null, sizes, tolerance), len(sizes)) if null.size else ()
            if guess not in seen:
                seen.append(guess)
                yield guess

    def _proofs(
        self, support: Support, directions: Sequence[Linear], target: fmpq | None, allowed: fmpq
    ) -> Iterator[Claim]:
        numbers, face = support.numbers.tolist(), support.face
        removed = map(face.basis.direction, np.flatnonzero(~face.reduction.kept_vectors).tolist())
        forms, last = [add_forms(self._inequalities.exact_terms(k)) for k in numbers], len(numbers)
        equations: dict[object, dict[int, fmpq]] = defaultdict(dict)
        objectives = range(len(self._statement.objectives))
        equations["weights"] = {r: fmpq(int(k in objectives)) for r, k in enumerate(numbers)}
        equations["weights"][last] = fmpq(-1)
        if target is not None:
            equations["bound"] = {r: f.constant for r, f in enumerate(forms)} | {last: -target}
        for r, form in enumerate(forms):
            for index, factor in form.values.items():
                equations[index][r] = factor
        for d, direction in enumerate([*directions, *removed]):
            moved = along(self._statement, [direction])
            for r, form in enumerate(forms):
                for k, entry in enumerate(_image(form, self._named, moved).coeffs()):
                    equations[d, k][r] = entry
        if target is not None:  # A weight that only tends to zero would never round to it.
            for r in np.flatnonzero(
                abs(support.scaled) < 1e-5 * abs(support.scaled).max()
            ).tolist():
                equations["zero", r][r] = fmpq(1)
        units = abs(support.weights).clip(1e-300)
        for weights in solutions_near(
            [*equations.values()], support.weights, units, COARSE_TO_FINE
        ):
            lowered = assemble(face, self._inequalities, dict(zip(numbers, weights, strict=True)))
            bound = sum((w * f.constant for w, f in zip(weights, forms, strict=True)), fmpq(0))
            if bound <= allowed:
                with suppress(RejectedError):
                    multipliers = with_kernel(
                        self._claim.statement, self._lowering.multipliers(lowered)
                    )
                    upper = proved_upper_bound(self._claim.statement, multipliers)
                    yield replace(self._claim, upper=upper, multipliers=multipliers)


def _length(proof: Claim) -> int:
    """The digits of its weights."""
    assert proof.multipliers is not None
    weights = (*proof.multipliers.constraints, *proof.multipliers.conditions.values())
    return sum(weight.height_bits() for weight in weights)


def with_kernel(statement: Statement, multipliers: Multipliers) -> Multipliers:
    """The multipliers, with every direction in which their remainder is zero."""
    rows = remainder(statement, weighted_sum(statement, multipliers))
    null = null_space([dict(enumerate(row.coeffs())) for row in rows], len(rows))
    return replace(multipliers, kernel=echelon(null, len(rows)))


def _coordinates(witness: Witness) -> Floats:
    images = witness.images(list(witness.vectors))
    return square_root(np.array([[to_float(inner(u, v)) for v in images] for u in witness.vectors]))


def _image(form: Form, named: list[Coordinates], along: list[Coordinates]) -> Coordinates:
    """Twice the form's matrix, times a direction."""
    total = Coordinates()
    for c, u, v in form.products:
        total += (combine(u, named) * combine(v, along) + combine(v, named) * combine(u, along)) * c
    return total


def _with_points_marked(claim: Claim) -> Statement:
    """A file does not say which vectors move with the origin, but its proof's kernel shows it."""
    statement = claim.statement
    if any(vector.is_point for vector in statement.vectors):
        return statement
    gradients = {
        sample.gradient
        for f in statement.functions
        for sample in f.samples
        if not f.function_class._seeks_fixed_point
    }
    kernel = claim.multipliers.kernel if claim.multipliers else ()
    moving = {statement.unknowns[k] for direction in kernel for k in direction}
    points = (moving if kernel else set(statement.unknowns)) - gradients
    weights = statement.expand(lambda index, _: Coordinates([int(index in points)]))
    vectors = (
        replace(v, is_point=w[0] == 1) for v, w in zip(statement.vectors, weights, strict=True)
    )
    return replace(statement, vectors=tuple(vectors))
