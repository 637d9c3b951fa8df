"""From floating-point multipliers to rational ones on which the free variables cancel exactly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from pepcert.arrays import Floats
from pepcert.conic.rationals import as_matrix, leading_columns, unit_rows
from pepcert.errors import RejectedError
from pepcert.exact.forms import Linear, multiplied_out
from pepcert.exact.statement import combine
from pepcert.proof.evidence import Multipliers
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.chart import rational
from pepcert.sdp.program.inequalities import Inequalities


def round_multipliers(
    face: Face, inequalities: Inequalities, dual: Floats, room: Floats
) -> Multipliers:
    """`dual` has the multipliers of the reduced program, and `room` how far each may move."""
    kept, weights = face.kept_numbers.tolist(), list(map(rational, dual.tolist()))
    free, count = _FreeVariables(face, inequalities), len(face.reduction.kept_columns)
    miss = [fmpq(0)] * (count - 1) + [fmpq(-1)]
    for k, coefficient in free.coefficients(dict(zip(kept, weights, strict=True))).items():
        miss[k] -= coefficient
    # The large multipliers take up the miss, because it is least likely to change their sign.
    pivots = leading_columns(unit_rows(face.reduction.apply().linear.T * room), 0)
    equations = [free.coefficients({kept[r]: fmpq(1)}) for r in pivots]
    system = as_matrix(equations, count).transpose()
    try:
        changes = system.solve(fmpq_mat(count, 1, miss)).entries()
    except (ZeroDivisionError, ValueError):
        raise RejectedError("the function values cannot be made to cancel") from None
    for r, change in zip(pivots, changes, strict=True):
        weights[r] += change
    return assemble(inequalities, dict(zip(kept, weights, strict=True)), face.kernel)


def assemble(
    inequalities: Inequalities, weights: dict[int, fmpq], kernel: Sequence[Linear]
) -> Multipliers:
    statement, forms = inequalities.statement, len(inequalities.forms)
    first, second = len(statement.objectives), forms - len(statement.equalities)
    written = tuple(weights.get(number, fmpq(0)) for number in range(forms))
    conditions = {inequalities.instance(n): w for n, w in weights.items() if n >= forms and w}
    return Multipliers(
        written[:first], written[first:second], conditions, tuple(kernel), written[second:]
    )


class _FreeVariables:
    """The values, the objective, and the inner products of the vectors that were removed."""

    def __init__(self, face: Face, inequalities: Inequalities) -> None:
        reduction, self._inequalities, self._basis = face.reduction, inequalities, face.basis
        self._objective = reduction.objective_column
        columns = enumerate(reduction.kept_columns.tolist())
        self._columns = {reduction.pair(c) or c: k for k, c in columns}
        #: For each removed vector, the others with which its product is a variable.
        self._partners: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for key, k in self._columns.items():
            if isinstance(key, tuple):
                removed, other = key if not reduction.kept_vectors[key[0]] else key[::-1]
                self._partners[removed].append((other, k))
        self._parts = [
            {a: x for a in self._partners if (x := vector[a])} for vector in face.basis.exact
        ]

    def coefficients(self, weights: dict[int, fmpq]) -> Linear:
        """Those of a weighted sum of inequalities, exactly."""
        inequalities, values = self._inequalities, defaultdict[int, fmpq](fmpq)
        #: For each removed vector, the combination of named vectors that multiplies it.
        beside: dict[int, dict[int, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
        for number, weight in weights.items():
            if number < len(inequalities.statement.objectives):
                values[self._objective] -= weight
            for factor, form in inequalities.exact_terms(number, products=bool(self._partners)):
                for index, coefficient in form.values.items():
                    values[index] += weight * factor * coefficient
                for (i, j), c in multiplied_out(form).items() if self._partners else ():
                    for one, other in ((i, j), (j, i)):
                        for a, x in self._parts[one].items():
                            beside[a][other] += weight * factor * c * x
        found = {self._columns[index]: c for index, c in values.items() if index in self._columns}
        for a, linear in beside.items():
            vector = combine(linear, self._basis.exact)
            found |= {k: x / (1 + (a == b)) for b, k in self._partners[a] if (x := vector[b])}
        return found
