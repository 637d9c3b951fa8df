"""From a certificate to one that a person can read.

First a few inequalities are found that prove as much as all of them. Then their multipliers are
made small fractions: at the optimum the remainder is zero along the worst case, and once those
directions are recognised, that is a linear equation. The checker judges each guess.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats, Indices
from pepcert.conic.dense import square_root
from pepcert.conic.rationals import echelon, null_space, recognized, solutions_near
from pepcert.errors import RejectedError
from pepcert.exact.evaluation import inner
from pepcert.exact.forms import Form, Linear, add_forms
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement, combine
from pepcert.proof.claim import TIGHT_WIDTH, Claim
from pepcert.proof.evidence import Multipliers, Witness
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.upper import proved_upper_bound, remainder, weighted_sum
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.evidence.rounding import assemble
from pepcert.sdp.program.chart import Chart, as_floats
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.scaling import Scaling, implied_sizes
from pepcert.sdp.solver_call import Program
from pepcert.sdp.solvers import SOLVERS
from pepcert.threads import in_floats

#: Past this many unknown vectors a proof is too long to read, and the search too slow.
MAX_UNKNOWNS = 26
_SAME = 4e-7
_COARSE_TO_FINE = (0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-13)


def simplified(claim: Claim, target: fmpq | None = None) -> Claim:
    """The claim itself if nothing better is found. `target` is a bound to try for, exactly."""
    upper = claim.upper if target is None else target
    if upper is None or len(claim.statement.unknowns) > MAX_UNKNOWNS:
        return claim
    with in_floats(len(claim.statement.unknowns)):
        return _Simplifier(claim, upper).best(target)
    return claim


class _Simplifier:
    def __init__(self, claim: Claim, upper: fmpq) -> None:
        self._claim, self._upper = claim, upper
        self._lowering = Lowering(_with_points_marked(claim))
        self._statement = self._lowering.statement
        self._inequalities = Inequalities(self._statement, self._lowering.families)
        self._supports = _Supports(self._inequalities, to_float(upper))
        self._named = self._statement.expand_in_unknowns()

    def best(self, target: fmpq | None) -> Claim:
        claim, supports = self._claim, self._supports.sparsest_first()
        found = []
        for support in supports:
            for directions in self._null_directions(support):
                if proof := next(self._proofs(support, directions, target, self._upper), None):
                    sizes = self._supports.sizes
                    if closed := _without_gap(proof, self._inequalities, support.numbers, sizes):
                        return closed
                    found.append(proof)
        # Short numbers need room, so give up a little of the bound, but stay tight.
        base = claim.attained if claim.is_closed and claim.attained else self._upper
        allowed = max(base + abs(base) * TIGHT_WIDTH, self._upper)
        accuracies = (6e-7, 5e-8) if target is None else ()
        for support, accuracy in itertools.product(supports, accuracies):
            if (roomy := self._supports.solve(support.numbers, accuracy)) is not None:
                found += itertools.islice(self._proofs(roomy, [], None, allowed), 1)
        return min(found, key=_length, default=claim)

    def _null_directions(self, support: _Support) -> Iterator[Sequence[Linear]]:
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
        self, support: _Support, directions: Sequence[Linear], target: fmpq | None, allowed: fmpq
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
            moved = _along(self._statement, [direction])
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
            [*equations.values()], support.weights, units, _COARSE_TO_FINE
        ):
            lowered = assemble(
                self._inequalities, dict(zip(numbers, weights, strict=True)), face.kernel
            )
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


@dataclass(frozen=True)
class _Support:
    """Some inequalities, and floating-point multipliers on them that reach the value."""

    face: Face
    numbers: Indices
    weights: Floats
    #: The weights in units in which they can be compared.
    scaled: Floats


class _Supports:
    def __init__(self, inequalities: Inequalities, value: float) -> None:
        self._inequalities, self._value = inequalities, value
        self._chart = Chart(inequalities.statement)
        sizes = implied_sizes(self._chart, inequalities)
        self.sizes = np.where(sizes > 0, sizes, 1)

    def solve(self, numbers: Indices, accuracy: float = 2e-8) -> _Support | None:
        """None if these inequalities do not seem to reach the value."""
        basis = self._chart.basis
        reduction = Reduction(self._inequalities.rows(numbers, basis.vectors))
        if reduction.is_unbounded:
            return None
        face = Face(basis, numbers, reduction)
        scaling = Scaling(reduction.apply(), self.sizes[reduction.kept_vectors], abs(self._value))
        solved = Program(self._inequalities, face, scaling).solve(
            SOLVERS["native"].load(), accuracy, 0
        )
        if solved is None:
            return None
        scaled, target = solved.scaled, self._value / scaling.value_unit
        ends = np.array([scaled.y[-1], scaling.rows.constant @ scaled.multipliers])
        if not (abs(ends - target) <= _SAME + accuracy).all():
            return None
        weights = scaling.invert(scaled).multipliers
        return _Support(face, numbers[reduction.kept_rows], weights, scaled.multipliers)

    def sparsest_first(self) -> list[_Support]:
        near, every = self._inequalities.neighbours(), np.arange(len(self._inequalities))
        if (start := self.solve(every[near]) or self.solve(every)) is None:
            return []
        used = start.numbers[abs(start.scaled) > 1e-6 * abs(start.scaled).max()]
        start = self.solve(used) or start
        by_weight = start.numbers[np.argsort(abs(start.scaled), kind="stable")].tolist()
        orders = by_weight, sorted(by_weight, key=self._usefulness)
        found = [*(self._pruned(start, order) for order in orders), start]
        distinct = {support.numbers.tobytes(): support for support in found}
        return sorted(distinct.values(), key=lambda support: len(support.numbers))

    def _usefulness(self, number: int) -> int:
        """Proofs by hand mostly go from each point to the next, and from the minimizer."""
        if number < len(self._inequalities.forms):
            return 2
        first, *_, last = 2 * self._inequalities.instance(number).samples
        return int(first == 0 or last == first + 1)

    def _pruned(self, support: _Support, candidates: list[int]) -> _Support:
        """Drop all the candidates; failing that, as many of each half as can go."""
        if not np.isin(candidates, support.numbers).any():
            return support
        rest = np.setdiff1d(support.numbers, candidates)
        if len(rest) and (fewer := self.solve(rest)) is not None:
            return fewer
        if (half := len(candidates) // 2) == 0:
            return support
        return self._pruned(self._pruned(support, candidates[:half]), candidates[half:])


def _along(statement: Statement, directions: Sequence[Linear]) -> list[Coordinates]:
    """Each named vector, with one coordinate for each direction."""
    position = {index: k for k, index in enumerate(statement.unknowns)}
    return statement.expand(
        lambda index, _: Coordinates([d.get(position[index], 0) for d in directions])
    )


def _without_gap(
    proof: Claim, inequalities: Inequalities, support: Indices, sizes: Floats
) -> Claim | None:
    """Find an instance that attains the bound exactly.

    It lies in the remainder's kernel, and every inequality with a positive multiplier is an
    equality at it. Those are linear equations in its inner products.
    """
    statement, near = proof.statement, proof.witness
    assert proof.multipliers is not None
    upper = proof.upper or fmpq(0)
    if (
        near is None
        or not proof.is_closed
        or inequalities.statement.vectors[len(statement.vectors) :]
    ):
        return None
    kernel, images = proof.multipliers.kernel, near.images(list(near.vectors))
    pairs = list(itertools.combinations_with_replacement(range(len(kernel)), 2))
    pivots = [min(direction) for direction in kernel]
    guess = np.array(
        [
            *(to_float(inner(near.vectors[pivots[a]], images[pivots[b]])) for a, b in pairs),
            *map(to_float, near.values),
        ]
    )
    sizes = sizes[pivots]
    values = max(abs(guess[len(pairs) :]).max(initial=0), 1e-300)
    units = np.array([*(sizes[a] * sizes[b] for a, b in pairs), *[values] * len(near.values)])
    vectors = _along(statement, kernel)

    def equation(number: int) -> Linear:
        form, row = add_forms(inequalities.exact_terms(number)), defaultdict[int, fmpq](fmpq)
        for c, left, right in form.products:
            u, v = combine(left, vectors), combine(right, vectors)
            for k, (a, b) in enumerate(pairs):
                row[k] += c * (u[a] * v[b] + (u[b] * v[a] if a != b else 0))
        row[len(guess)] = form.constant - (upper if number < len(statement.objectives) else 0)
        return row | {len(pairs) + index: c for index, c in form.values.items()}

    def is_active(row: Linear) -> bool:
        terms = [to_float(c) * (guess[k] if k < len(guess) else 1) for k, c in row.items()]
        size = sum(abs(to_float(c)) * units[k] for k, c in row.items() if k < len(guess))
        return abs(sum(terms)) <= 1e-6 * size

    rows = list(map(equation, range(len(inequalities))))
    for chosen in ([rows[r] for r in support], [*filter(is_active, rows)]):
        for x in solutions_near(chosen, guess, units, _COARSE_TO_FINE[3:]):
            entries = dict(zip(pairs, x, strict=False))
            used = [a for a in range(len(kernel)) if entries[a, a]]
            witness = Witness(
                tuple(Coordinates([vectors[i][a] for a in used]) for i in statement.unknowns),
                tuple(x[len(pairs) :]),
                [[entries[min(a, b), max(a, b)] for b in used] for a in used] or None,
            )
            with suppress(RejectedError):
                if proved_lower_bound(statement, witness) == proof.upper:
                    return replace(proof, attained=proof.upper, witness=witness)
    return None
