"""The three identities of an induction, as the equations of a cone and back.

Each unknown is a known formula times a number. The identities are linear in those numbers, and
matching their monomials gives the equations. A remainder is a sum of squares of polynomial vectors,
each weighted by something that is never negative, such as k.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import prod
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.clock import check_time
from pepcert.conic.cone import Block, Cone, Key, Point, pairs
from pepcert.errors import check_limit
from pepcert.exact.forms import CONSTANT, Form, Linear, add_forms, add_linear
from pepcert.exact.numbers import to_float
from pepcert.exact.ratios import PARAMETERS, Ratio
from pepcert.potentials.plans import Plan, Support
from pepcert.potentials.posing import upper_value
from pepcert.potentials.powers import (
    Box,
    atoms_of,
    common_bottom,
    degree_of,
    independent,
    monomials,
    order_of,
)
from pepcert.potentials.unknowns import (
    SPARE,
    UNIT,
    Coefficient,
    Extra,
    Known,
    Multiplier,
    Remainder,
    Scale,
    Weight,
    formula_of,
)
from pepcert.potentials.views import Entries
from pepcert.proof.theorems.checks import is_equality

_ONE = Ratio(1)
_LARGEST_BLOCK = 64


@dataclass(frozen=True)
class Found:
    potential: Form
    scale: Ratio
    weight: Ratio
    extra: Ratio
    #: For each part, the multipliers and the squares.
    weights: list[dict[Known, Ratio]]
    squares: list[list[tuple[Ratio, Linear]]]


@dataclass(frozen=True)
class _Family:
    """Unknowns that add the same to a slack, each times its polynomial in the parameters."""

    entries: Entries
    members: Mapping[Key, Ratio]


class Program:
    def __init__(self, plan: Plan) -> None:
        self.plan, self._view = plan, plan.view
        self.box = Box(plan.view.subject.ranges(0), plan.degrees, plan.point)
        self._degrees = plan.degrees
        self._rows: dict[tuple[object, ...], int] = {}
        self._columns: dict[Key, dict[int, fmpq]] = {}
        self._blocks: list[Block] = []
        #: The formula that each unknown multiplies, and the vectors of each remainder's matrix.
        self._formulas: dict[Key, Ratio] = {}
        self._vectors: dict[Remainder, list[Any]] = {}
        #: The multipliers of equalities.
        self._free: set[Key] = set()
        self._orders: dict[Key, list[tuple[tuple[int, int], int]]] = {}
        for place in range(len(self._view.parts)):
            self._match(place)

    @cached_property
    def cone(self) -> Cone:
        numbers = (
            Block(key, {(0, 0): c}, is_free=isinstance(key, Coefficient) or key in self._free)
            for key, c in self._columns.items()
        )
        return Cone([*numbers, *self._blocks])

    def read(self, point: Point) -> Found:
        """In the symbols of the theorem."""
        potential, scale, weight, extra = [], Ratio(0), Ratio(0), Ratio(0)
        weights: list[dict[Known, Ratio]] = [{} for _ in self._view.parts]
        squares: list[list[tuple[Ratio, Linear]]] = [[] for _ in self._view.parts]
        for unknown, formula in self._formulas.items():
            for number, vector in point.get(unknown, ()):
                value = number * self.box.back(formula)
                match unknown:
                    case Coefficient(term):
                        potential.append((value, self._view.terms[term]))
                    case Multiplier(part, known):
                        weights[part][known] = weights[part].get(known, 0) + value
                    case Remainder(part):
                        total = add_linear(
                            (c, self._vectors[unknown][i]) for i, c in vector.items()
                        )
                        own: Any = {i: self.box.back(c) for i, c in total.items()}
                        squares[part] += [(value, own)] if own else []
                    case Weight():
                        weight += value
                    case Extra():
                        extra += value
                    case _:
                        scale += value
        return Found(add_forms(potential), scale, weight, extra, weights, squares)

    def normalized(self) -> Cone:
        """With the number UNIT, which is the sum of the leading weights."""
        equation: dict[Key, fmpq] = dict.fromkeys(self._leading, fmpq(1))
        return self.cone.with_number(UNIT).with_equations([equation | {UNIT: fmpq(-1)}])

    def support(self, cone: Cone, known: Support) -> Support:
        """With what this face of the cone uses."""
        orders = dict(known.orders)
        for block in (block for block in cone.blocks if block.key in self._orders):
            for vector, order in (self._orders[block.key][i] for v in block.basis for i in v):
                orders[vector] = max(order, orders.get(vector, order))
        formulas = (formula_of(key) for key in cone.starts if key not in self._orders)
        return Support(known.formulas.union(formulas), orders)

    def typical(self, kind: type, n: int) -> dict[Key, float]:
        """What each number of this kind adds to its formula, at n and in the middle."""
        return {
            key: to_float(upper_value(self._view.subject, self.box.back(c), n))
            for key, c in self._formulas.items()
            if isinstance(key, kind)
        }

    def _match(self, place: int) -> None:
        check_time()
        part, box = self._view.parts[place], self.box
        slack = [*self._potential(place), *self._quantities(place)]
        known = {
            key: self._boxed(entries)
            for key, entries in self._view.known[place].items()
            if self._is_allowed(Multiplier(place, key))
        }
        own = [c for family in slack for e, c in family.entries.items() if e != CONSTANT]
        used = [*own, *(c for entries in known.values() for c in entries.values())]
        constants = [f.entries[CONSTANT] for f in slack if CONSTANT in f.entries]
        atoms = [*map(box.into, atoms_of([*used, *constants], part.domain))]
        placed = self._placed(place)
        divided = used if self._divides(place, self.plan.divides_multipliers) else placed
        divisor = self._positive(place, common_bottom(divided))
        divisor /= self._positive(place, _in_parameters(divisor.top))
        degree = max([0, *map(order_of, [*own, *constants])])
        # The values are matched by the inequalities alone, so those that have any need no more.
        of_values = [c for f in slack for e, c in f.entries.items() if isinstance(e, int)]
        lower = min(degree, max([0, *map(order_of, [*placed, *of_values])]))
        for key, entries in known.items():
            order = lower if any(isinstance(e, int) for e in entries) else degree
            shapes = [m / divisor for m in monomials(atoms, order + order_of(divisor))]
            is_free = not _is_square(key) and is_equality(part.statement, key)
            size = box.into(self._view.size_of(self._view.known[place][key]))
            polynomials = (box.powers if is_free else box.positive)(self._degrees)
            for i, shape in enumerate(shapes):
                members = self._members(Multiplier, (place, key), i, shape / size, polynomials)
                slack.append(_Family(add_linear([(-shape / size, entries)]), members))
                self._free.update(members if is_free else ())
        slack += self._spare_constant(place, slack, atoms)
        self._add_equations(place, slack, atoms)

    def _potential(self, place: int) -> Iterator[_Family]:
        plan, part, box = self.plan, self._view.parts[place], self.box
        signs = [plan.goal.factor, *(-p for p in part.shares)]
        if part.name != "step":
            signs = [-1 if part.name == "start" else 1]
        shapes = [*plan.shapes, *plan.constants]
        factors = [[box.into(s * part.at(c, j)) for j, s in enumerate(signs)] for c in shapes]
        for t, placed in enumerate(self._view.placed[place]):
            if self._is_allowed(Coefficient(t)) and (t or self._view.has_constants):
                own = [*map(self._boxed, placed)]
                for i, shape in enumerate(plan.shapes if t else shapes):
                    powers = box.powers(self._degrees)
                    members = self._members(Coefficient, (t,), i, box.into(shape), powers)
                    yield _Family(add_linear(zip(factors[i], own, strict=True)), members)

    def _quantities(self, place: int) -> Iterator[_Family]:
        """What the scale, the weight and the extra add. Under a claim, also to the constant."""
        goal, view, box = self.plan.goal, self._view, self.box
        part, is_start = view.parts[place], place == 0
        if part.name == "step":
            return
        initial, metric = view.initial, view.metric
        one: Entries = {CONSTANT: _ONE}
        # The part whose constant is what the claim leaves over, beside the scale's share.
        share = _ONE if goal.bound is not None and is_start == (goal.factor != 1) else Ratio(0)
        of_scale = [(is_start, initial), (-share * goal.initial_bound, one)]
        of_weight = [(share * (goal.bound or 0), one)]
        of_weight += [] if is_start else [(-_ONE, metric), (goal.floor, one)]
        kinds = (
            (Scale, goal.scales, of_scale, view.size_of(initial)),
            (Weight, goal.weights, of_weight, view.size_of(metric)),
            (Extra, goal.extras, [(not is_start, one)], _ONE),
        )
        self._leading: list[Key] = []
        for kind, shapes, terms, size in kinds:
            total = add_linear(
                (Ratio(c + 0) * (goal.factor if is_start else 1), e) for c, e in terms
            )
            count = 0
            for i, shape in enumerate(box.into(c / size) for c in shapes):
                own = box.degrees([shape.top])
                polynomials = box.positive({s: self._stated(s, kind) - own[s] for s in box})
                members: dict[Key, Ratio] = {kind(count + e): p for e, p in enumerate(polynomials)}
                self._formulas |= {key: shape * p for key, p in members.items()}
                self._leading += members if kind is Weight and i >= goal.leading else ()
                entries = {e: box.into(part.at(c * shapes[i] / size)) for e, c in total.items()}
                count += len(members)
                yield _Family(entries, members)

    def _stated(self, symbol: str, kind: type) -> int:
        """A floor often shrinks with a step, so the extra has one degree more."""
        own, stated = self._degrees[symbol], self.plan.stated_degree
        if stated is None:
            return own
        return 0 if kind is Scale else min(own, stated + (kind is Extra))

    def _spare_constant(
        self, place: int, slack: Sequence[_Family], atoms: Sequence[Ratio]
    ) -> list[_Family]:
        """The weight on 1 >= 0, of whatever degree the constant has."""
        families = [family for family in slack if CONSTANT in family.entries]
        divisor = self._positive(place, common_bottom(f.entries[CONSTANT] for f in families))
        tops = [
            (f.entries[CONSTANT] * divisor * p).top for f in families for p in f.members.values()
        ]
        polynomials = self.box.positive(self.box.degrees(tops))
        shapes = monomials(atoms, max(map(degree_of, tops))) if tops else []
        return [
            _Family({CONSTANT: -c}, self._members(Multiplier, (place, SPARE), i, c, polynomials))
            for i, c in enumerate(shape / divisor for shape in shapes)
        ]

    def _members(
        self, kind: Any, name: tuple[Any, ...], index: int, shape: Ratio, polynomials: list[Ratio]
    ) -> dict[Key, Ratio]:
        members = {kind(*name, index * len(polynomials) + e): p for e, p in enumerate(polynomials)}
        self._formulas |= {key: shape * p for key, p in members.items()}
        return members

    def _add_equations(self, place: int, slack: Sequence[_Family], atoms: list[Ratio]) -> None:
        """One for each entry and monomial. The inner products share one denominator."""
        groups: dict[Any, list[Ratio]] = {}
        for family in slack:
            for entry, c in family.entries.items():
                groups.setdefault(_group(entry), []).append(c)
        common = {group: common_bottom(formulas) for group, formulas in groups.items()}
        reduced = self._reduction(
            place, {s for each in groups.values() for c in each for s in c.symbols}
        )
        products: dict[tuple[int, int], list[fmpq_mpoly]] = {}
        for family in slack:
            check_time()
            for entry, c in family.entries.items():
                top = c.top * (common[_group(entry)] / c.bottom)
                for key, p in family.members.items():
                    column = self._columns.setdefault(key, {})
                    for monomial, coefficient in reduced(own := top * p.top).terms():
                        column[self._row(place, entry, monomial)] = coefficient
                    if isinstance(entry, tuple):
                        products.setdefault(entry, []).append(own)
        if products:
            self._add_squares(place, products, common[tuple], atoms, reduced)

    def _add_squares(
        self,
        place: int,
        products: Mapping[tuple[int, int], list[fmpq_mpoly]],
        common: fmpq_mpoly,
        atoms: list[Ratio],
        reduced: Callable[[fmpq_mpoly], fmpq_mpoly],
    ) -> None:
        """Each vector gets the powers that the degree of its own square allows."""
        box = self.box
        divides = self._divides(place, self.plan.divides_squares)
        own_bottom = common_bottom([*self._placed(place), 1 / Ratio(_in_parameters(common))])
        divisor = self._positive(place, common if divides else common.gcd(own_bottom))
        rest = (Ratio(common) / divisor).top
        most, taken = box.degrees(itertools.chain(*products.values())), box.degrees([rest])
        degrees = {
            a: max(map(degree_of, own)) - degree_of(rest)
            for (a, b), own in products.items()
            if a == b
        }
        if not divides:
            highest = max(map(order_of, self._placed(place))) + order_of(divisor)
            degrees = {a: min(d, highest) for a, d in degrees.items()}
        if (support := self.plan.support) is not None:
            own = {a: order for (at, a), order in support.orders.items() if at == place}
            degrees = {
                a: min(d, own[a] + order_of(divisor)) for a, d in degrees.items() if a in own
            }
        signs = [_ONE, *atoms, *(a * b for a, b in itertools.combinations(atoms, 2))]
        in_box = box.squares({s: max(0, most[s] - taken[s]) for s in box})
        for sign, (within, polynomials) in itertools.product(signs, in_box):
            items = [
                (a, m * p)
                for a, degree in sorted(degrees.items())
                for m in monomials(independent(atoms), (degree - order_of(sign)) // 2)
                if reduced(m.top) == m.top
                for p in polynomials
            ]
            check_limit("the order of a remainder", len(items), _LARGEST_BLOCK)
            check_time()
            weight, columns = (sign * within).top * rest, dict[Any, Linear]()
            for i, j in pairs(len(items)):
                (a, p), (b, q) = items[i], items[j]
                columns[i, j] = {
                    self._row(place, (a, b), monomial): -(1 + (i != j)) * c
                    for monomial, c in reduced(weight * p.top * q.top).terms()
                }
            key = Remainder(place, len(self._blocks))
            self._blocks.append(Block(key, columns, [{i: fmpq(1)} for i in range(len(items))]))
            self._formulas[key] = Ratio((sign * within).top) / divisor
            self._vectors[key] = [{a: Ratio(p.top)} for a, p in items]
            self._orders[key] = [((place, a), order_of(sign * p * p / divisor)) for a, p in items]

    def _reduction(self, place: int, used: set[str]) -> Callable[[fmpq_mpoly], fmpq_mpoly]:
        """By the relations of the roots. A root is as good as free if its relation has more."""
        roots = self._view.parts[place].domain.roots.items()
        relations = [self.box.into(root.relation(Ratio.symbol(u))) for u, root in roots]
        tops = [r.top for r in reversed(relations) if r.symbols <= {*used, *PARAMETERS}]
        return lambda polynomial: reduce(operator.mod, tops, polynomial)

    def _positive(self, place: int, polynomial: fmpq_mpoly) -> Ratio:
        """The product of those of its factors that keep away from 0, each with the sign +."""
        domain, found = self._view.parts[place].domain, _ONE
        for factor, power in polynomial.factor()[1]:
            base = Ratio(factor) / max(map(abs, factor.coeffs()))
            fit = (
                c for c in (base, -base) if domain.is_nonnegative(self.box.back(c), strictly=True)
            )
            found *= next(fit, _ONE) ** int(power)
        return found

    def _placed(self, place: int) -> list[Ratio]:
        """The shapes of the potential's coefficients, at each step of the part."""
        part = self._view.parts[place]
        steps = range(len(part.symbols))
        return [self.box.into(part.at(c, j)) for c in self.plan.shapes for j in steps]

    def _divides(self, place: int, is_planned: bool) -> bool:
        """A scale's denominator must be matched at the start, whatever the plan."""
        return is_planned or (place == 0 and any(order_of(c) < 0 for c in self.plan.goal.scales))

    def _row(self, *key: object) -> int:
        return self._rows.setdefault(key, len(self._rows))

    def _boxed(self, entries: Entries) -> Entries:
        return {entry: self.box.into(c) for entry, c in entries.items()}

    def _is_allowed(self, key: Key) -> bool:
        return self.plan.support is None or key in self.plan.support.formulas


def _group(entry: Any) -> Any:
    return tuple if isinstance(entry, tuple) else entry


def _is_square(key: Any) -> bool:
    return isinstance(key, int) and key < 0


def _in_parameters(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """The product of its factors that have no other symbols."""
    factors = (p**e for p, e in polynomial.factor()[1] if not degree_of(p))
    return prod(factors, start=_ONE.top)
