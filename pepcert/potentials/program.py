"""The cone of a plain step's potentials, whose coefficients are polynomials in k."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any

from flint import fmpq

from pepcert.conic.clock import check_time
from pepcert.conic.cone import Key, pairs
from pepcert.errors import check_limit
from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.ratios import ROOTS, Ratio
from pepcert.exact.statement import Instance
from pepcert.potentials.identities import LARGEST_BLOCK, Entries, Identities
from pepcert.potentials.powers import common_bottom, monomials
from pepcert.potentials.units import instances, quantity_size, step_basis, step_unit
from pepcert.potentials.unknowns import (
    SCALE,
    Coefficient,
    Multiplier,
    Weight,
)
from pepcert.proof.theorems.checks import inequality
from pepcert.proof.theorems.domain import Domain
from pepcert.proof.theorems.parts import PARTS, Part, Subject

_ONE = fmpq(1)


@dataclass(frozen=True)
class Ansatz:
    #: Of the potential's coefficients, in `symbols`, before they are divided by `denominator`.
    degree: int
    symbols: tuple[str, ...]
    #: The weight of the metric is a combination of these, with numbers that are not negative.
    weights: tuple[Ratio, ...]
    #: Whether the potential may use the calls that only measure the output.
    measures: bool = True
    #: Whether the multipliers, and the squares, may have the step's denominators.
    divides_multipliers: bool = False
    divides_squares: bool = True
    factor: fmpq = _ONE
    #: V_0 is at most a number times this, times the initial quantity.
    scale: Ratio = field(default_factory=lambda: Ratio(1))
    denominator: Ratio = field(default_factory=lambda: Ratio(1))
    #: So many steps count as 1 in the monomials, so that tiny steps leave the numbers of one size.
    stretch: int = 1


class Program(Identities):
    def __init__(self, subject: Subject, ansatz: Ansatz, own_calls: int) -> None:
        """The calls past `own_calls` serve the output alone."""
        self.subject, self.ansatz, self._own_calls = subject, ansatz, own_calls
        self.parts = [Part(subject, name) for name in PARTS]
        self.unit = step_unit(subject.step)
        super().__init__([*self._potential_terms()])
        self._placed = {
            part.name: [
                [part.entries(part.potential(term, j)) for j in range(len(part.symbols))]
                for term in self._terms
            ]
            for part in self.parts
        }
        for part in self.parts:
            self._match(part)

    def _potential_terms(self) -> Iterator[Form]:
        step, size = self.subject.step, len(self.subject.names)
        calls = len(step.queries) if self.ansatz.measures else self._own_calls
        basis = step_basis(step, self.unit)[: size + calls]
        for j, (term, _) in enumerate(step.queries[:calls]):
            if term is not None and not step.classes[term]._is_operator:
                yield Form(values={j: 1 / self.unit})
        if self.subject.over != "last":
            yield Form(
                values={len(step.queries): 1 / quantity_size(self.subject.metric, self.unit)}
            )
        for a, b in pairs(len(basis)):
            yield Form(products=((_ONE, basis[a], basis[b]),))

    def _match(self, part: Part) -> None:
        """Add the equations of one part, and the multipliers and squares that belong to it."""
        check_time()
        slack = self._slack(part)
        known = {key: part.entries(inequality(part.statement, key)) for key in self._known(part)}
        used = [*_coefficients(slack), *_coefficients(known)]
        atoms = self._atoms(part.domain, sorted({s for c in used for s in c.symbols}))
        degree = max([0, *map(_degree, _coefficients(slack))])
        divisor = self._divisor(part, used)
        shapes = [m / divisor for m in monomials(atoms, degree + _degree(divisor))]
        for key, entries in known.items():
            unit = self._unit_of(part, entries)
            for e, monomial in enumerate(shapes):
                multiplier = Multiplier(PARTS.index(part.name), key, e)
                c = self._formulas[multiplier] = monomial / unit
                slack[multiplier] = add_linear([(-c, entries)])
        common = _denominator(part, _coefficients(slack))
        degrees = self._add_equations(part, slack, common)
        basis = [v for v in self._basis(part) if v.keys() <= {*itertools.chain(*degrees)}]
        if self.ansatz.divides_squares:
            degree = max(degrees.values(), default=0)
        for sign in _never_negative(atoms, degree):
            powers = monomials(atoms, (degree - _degree(sign)) // 2)
            independent = [p for p in powers if part.domain.reduced(p.top) == p.top]
            weight = sign / common if self.ansatz.divides_squares else sign
            self._add_squares(part, weight, common, basis, independent)

    def _atoms(self, domain: Domain, symbols: Iterable[str]) -> list[Ratio]:
        return [_excess(domain, s) / self.ansatz.stretch for s in symbols]

    def _divisor(self, part: Part, coefficients: list[Ratio]) -> Ratio:
        """The denominator of the part's multipliers."""
        if self.ansatz.divides_multipliers:
            return _denominator(part, coefficients)
        horizons = (part.at(self.ansatz.denominator, j) for j in range(len(part.symbols)))
        return prod(horizons, start=Ratio(1))

    def _add_equations(
        self, part: Part, slack: Mapping[Key, Entries], common: Ratio
    ) -> dict[tuple[int, int], int]:
        """One for each entry and monomial, times `common`. Returns each inner product's degree."""
        place, degrees = PARTS.index(part.name), dict[tuple[int, int], int]()
        for unknown, entries in slack.items():
            column = self._columns.setdefault(unknown, {})
            for entry, c in entries.items():
                polynomial = part.domain.reduced((c * common).top) * self._size_of(part, entry)
                if isinstance(entry, tuple):
                    degrees[entry] = max(degrees.get(entry, 0), int(polynomial.total_degree()))
                for monomial, coefficient in polynomial.terms():
                    column[self._row(place, entry, monomial)] = coefficient
        return degrees

    def _slack(self, part: Part) -> dict[Key, Entries]:
        """What each number of the potential, the scale and the weight adds to the part's slack."""
        ansatz, subject = self.ansatz, self.subject
        signs = {"start": [-_ONE], "step": [ansatz.factor, -_ONE], "end": [_ONE]}[part.name]
        powers = monomials(self._atoms(subject.domain, ansatz.symbols), ansatz.degree)
        slack: dict[Key, Entries] = {}
        for e, power in enumerate(powers):
            c = power / ansatz.denominator**2
            factors = [sign * part.at(c, j) for j, sign in enumerate(signs)]
            for t, entries in enumerate(self._placed[part.name]):
                self._formulas[Coefficient(t, e)] = c
                slack[Coefficient(t, e)] = add_linear(zip(factors, entries, strict=True))
        if part.name == "start":
            c = self._formulas[SCALE] = ansatz.scale / quantity_size(subject.initial, self.unit)
            slack[SCALE] = add_linear([(ansatz.factor * c, part.entries(part.initial))])
        if part.name == "end":
            for i, weight in enumerate(ansatz.weights):
                c = self._formulas[Weight(i)] = weight / quantity_size(subject.metric, self.unit)
                slack[Weight(i)] = add_linear([(-part.at(c), part.entries(part.metrics[0]))])
        return slack

    def _add_squares(
        self, part: Part, weight: Ratio, common: Ratio, basis: list[Linear], powers: list[Ratio]
    ) -> None:
        place = PARTS.index(part.name)
        items = [*itertools.product(range(len(basis)), range(len(powers)))]
        check_limit("the order of a remainder", len(items), LARGEST_BLOCK)
        check_time()
        products = {}
        for a, b in pairs(len(basis)):
            entries = part.entries(Form(products=((_ONE, basis[a], basis[b]),)))
            products[a, b] = [
                (entry, c * self._size_of(part, entry)) for entry, c in entries.items()
            ]
        terms = [
            [[*part.domain.reduced((weight * common * p * q).top).terms()] for q in powers]
            for p in powers
        ]
        columns = {}
        for p, q in pairs(len(items)):
            (a, e), (b, f) = items[p], items[q]
            columns[p, q] = {
                self._row(place, entry, monomial): -(1 + (p != q)) * c * coefficient
                for entry, c in products[a, b]
                for monomial, coefficient in terms[e][f]
            }
        vectors = [add_linear([(powers[e], basis[a])]) for a, e in items]
        self._add_block(place, weight, vectors, columns)

    def _basis(self, part: Part) -> list[Linear]:
        """For the unknown vectors: the point, the differences from it, and the gradients."""
        step, steps = self.subject.step, part.steps
        own, size = step_basis(step, self.unit), len(step.start)
        state = [steps.expanded(steps.placed(v, 0)) for v in own[:size]]
        taken = {index for v in state for index in v}
        later = ({i: 1 / self.unit} for i in part.statement.unknowns if i not in taken)
        if step.seeks_fixed_point:
            later = (
                {min(taken): _ONE, i: -_ONE} for i in part.statement.unknowns if i not in taken
            )
        return [*filter(None, state), *later]

    def _size_of(self, part: Part, entry: Any) -> fmpq:
        """Of a value, or of the product of two unknown vectors."""
        if isinstance(entry, tuple):
            state = part.steps.states[0]
            return self.unit ** sum(index > state[-1] for index in entry)
        return self.unit if entry >= 0 else quantity_size(self.subject.metric, self.unit)

    def _unit_of(self, part: Part, entries: Entries) -> fmpq:
        """What an inequality is measured in."""
        if values := [entry for entry in entries if not isinstance(entry, tuple)]:
            return self._size_of(part, min(values))
        sizes = (abs(Ratio(c).sample()) * self._size_of(part, e) for e, c in entries.items())
        size = max(sizes, default=_ONE)
        return min((self.unit**p for p in range(3)), key=lambda unit: max(unit / size, size / unit))

    def _known(self, part: Part) -> Iterator[Instance | int]:
        yield from range(len(part.statement.constraints))
        left_out = set()
        if not self.ansatz.measures and part.name != "end":
            calls = part.steps.calls
            left_out = {s.gradient for each in calls for s in each[self._own_calls :]}
            left_out -= {s.gradient for each in calls for s in each[: self._own_calls]}
        yield from instances(part.statement, left_out)


def _excess(domain: Domain, symbol: str) -> Ratio:
    """A symbol less its least value; for n, less the steps that must be left."""
    floor = domain.floors.get(symbol, Ratio(0))
    if symbol in domain.roots and domain.roots[symbol].linear.symbols:
        # As for a sum A + a of weights, it is the gain a that the multipliers need.
        return Ratio.symbol(symbol) - floor.at({"k": 0})
    while symbol != "n" and floor.symbols:
        floor = floor.at({"k": 0, **domain.floors})
    return Ratio.symbol(symbol) - floor


def _never_negative(atoms: Sequence[Ratio], degree: int) -> list[Ratio]:
    """The weights that a sum of squares may have: 1, an atom, or a product of two."""
    # A root's own sign would add little, and makes the equations nearly dependent.
    plain = [atom for atom in atoms if atom.symbols.isdisjoint(ROOTS)]
    products = (a * b for a, b in itertools.combinations(plain, 2))
    return [sign for sign in (Ratio(1), *plain, *products) if _degree(sign) <= degree]


def _degree(formula: Ratio) -> int:
    return int(formula.top.total_degree() - formula.bottom.total_degree())


def _coefficients(columns: Mapping[Any, Entries]) -> list[Ratio]:
    return [Ratio(c) for entries in columns.values() for c in entries.values()]


def _denominator(part: Part, formulas: Iterable[Ratio]) -> Ratio:
    """A common one that is positive, in a scale that leaves the coefficients near 1."""
    found = Ratio(1)
    for factor, power in common_bottom(formulas).factor()[1]:
        base = Ratio(factor) / max(map(abs, factor.coeffs()))
        base = -base if part.domain.is_nonnegative(-base) else base
        may_be_negative = power % 2 and not part.domain.is_nonnegative(base)
        found *= base ** int(power + 1 if may_be_negative else power)
    return found
