"""The sections "Formulas" and "Domains": rational functions, and their signs."""

import re
from functools import cache, partial

from sympy import QQ, ring

from .shapes import mapping, number, read
from .terms import Terms

NUMBERS, ROOTS, NEXT_ROOTS = ("t0", "t1"), ("u0", "u1", "u2"), ("u3", "u4", "u5")
PARAMETERS, CHOICES, NEXT_CHOICES = tuple(f"p{i}" for i in range(8)), ("c0", "c1"), ("c2", "c3")
RANGED = (*PARAMETERS, *CHOICES, *NEXT_CHOICES)
# The last root comes first, so that the leading term of a relation is its root's square.
SYMBOLS = (*RANGED, "k", "n", *NUMBERS, *ROOTS, *NEXT_ROOTS)[::-1]
RING = ring(SYMBOLS, QQ)[0]
GENERATOR = dict(zip(SYMBOLS, RING.gens, strict=True))


@cache
def ring_of(size):
    return ring(SYMBOLS[:size], QQ)[0]


def narrowed(*polynomials):
    """In a ring of just their own symbols, where SymPy is far faster; and the way back."""
    used = [i for i in range(len(SYMBOLS)) if any(powers[i] for p in polynomials for powers in p)]

    def widened(p):
        exponents = ((dict(zip(used, powers, strict=True)), c) for powers, c in p.items())
        return RING({tuple(e.get(i, 0) for i in range(len(SYMBOLS))): c for e, c in exponents})

    narrow = ({tuple(powers[i] for i in used): c for powers, c in p.items()} for p in polynomials)
    return [*map(ring_of(len(used)), narrow)], widened


class Formula:
    """In lowest terms. SymPy's own fields are far slower, since they cancel even against 1."""

    def __init__(self, top, bottom=RING.one):
        if not top:
            bottom = RING.one
        elif not (top.is_ground or bottom.is_ground):
            (top, bottom), widened = narrowed(top, bottom)
            top, bottom = map(widened, top.cofactors(bottom)[1:])
        if bottom.LC != 1:
            top, bottom = top.quo_ground(bottom.LC), bottom.monic()
        self.top, self.bottom = top, bottom

    @property
    def symbols(self):
        monomials = [*self.top, *self.bottom]
        return {s for powers in monomials for s, e in zip(SYMBOLS, powers, strict=True) if e}

    def is_polynomial_in(self, symbols):
        return self.bottom.is_ground and self.symbols <= set(symbols)

    def at(self, substitution):
        """With all the symbols replaced at once."""
        if self.symbols.isdisjoint(substitution):
            return self
        return evaluate(self.top, substitution) / evaluate(self.bottom, substitution)

    def __add__(self, other):
        if isinstance(other, Terms):
            return NotImplemented
        if (other := lift(other)).bottom == self.bottom:
            return Formula(self.top + other.top, self.bottom)
        return Formula(
            self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom
        )

    def __mul__(self, other):
        if isinstance(other, Terms):
            return NotImplemented
        other = lift(other)
        return Formula(self.top * other.top, self.bottom * other.bottom)

    def __sub__(self, other):
        return self + other * -1

    def __truediv__(self, other):
        assert other, "a division by zero"
        return self * Formula(lift(other).bottom, lift(other).top)

    def __rtruediv__(self, other):
        return lift(other) / self

    def __rsub__(self, other):
        return self * -1 + other

    def __neg__(self):
        return self * -1

    def __pow__(self, exponent):
        return Formula(self.top ** int(exponent), self.bottom ** int(exponent))

    def __bool__(self):
        return bool(self.top)

    __radd__, __rmul__ = __add__, __mul__


def lift(value):
    if isinstance(value, Formula):
        return value
    return Formula(RING.ground_new(QQ(value.numerator, value.denominator)))


def symbol(name):
    return Formula(GENERATOR[name])


def evaluate(polynomial, substitution):
    result = lift(0)
    for powers, c in polynomial.items():
        term = Formula(RING.ground_new(c))
        for name, exponent in zip(SYMBOLS, powers, strict=True):
            if exponent:
                term *= lift(substitution.get(name, symbol(name))) ** exponent
        result += term
    return result


def polynomial(node, symbols):
    result = RING.zero
    for monomial, c in mapping(number)(node).items():
        powers = dict.fromkeys(SYMBOLS, 0)
        for factor in monomial.split():
            power = re.fullmatch(rf"({'|'.join(symbols)})(?:\^([1-9][0-9]*))?", factor)
            assert power, "not a power of a symbol"
            powers[power[1]] += int(power[2] or 1)
        assert sum(powers.values()) <= 40, "the degree is past the limit"
        result += RING({tuple(powers.values()): QQ(c.numerator, c.denominator)})
    return Formula(result)


def any_formula(node, symbols=SYMBOLS):
    if isinstance(node, str):
        return lift(number(node))
    top, bottom = read((partial(polynomial, symbols=symbols),) * 2, node)
    return top / bottom


def formula(node):
    """One of the first version."""
    return any_formula(node, [s for s in SYMBOLS if s not in RANGED])


class Domain:
    def __init__(self, floors, roots):
        """The floors of n and the numbers, and each root's (a, b, floor), all by symbol."""
        self.floors = floors | {u: floor for u, (_, _, floor) in roots.items()}
        self.relations = {u: symbol(u) ** 2 - a * symbol(u) - b for u, (a, b, _) in roots.items()}

    def vanishes(self, value):
        return not self.without_squares(lift(value).top)

    def without_squares(self, p):
        for u in (u for u in SYMBOLS if u in self.relations):
            p = p.rem(self.relations[u].top)
        return p

    def defines(self, value):
        is_known = value.symbols <= {"k", *self.floors}
        return is_known and self.has_sign(value.bottom**2, strict=True)

    def is_nonnegative(self, value, strict=False):
        p = value.top * value.bottom
        return self.defines(value) and (
            self.has_sign(p, strict) or self.has_sign(self.without_squares(p), strict)
        )

    def has_sign(self, p, strict):
        for s in (s for s in SYMBOLS if s in self.floors and p.degree(GENERATOR[s]) > 0):
            p = p.compose(GENERATOR[s], self.floors[s].top + GENERATOR[s])
        return has_sign_by_coefficients(p, [GENERATOR["k"], GENERATOR["n"]], strict)


def has_sign_by_coefficients(p, whole, strict):
    """For symbols that are at least 0, of which those in `whole` may be split into cases."""
    for _ in range(48):
        if all(c >= 0 for c in p.values()):
            return p.const() > 0 or not strict
        if not whole or not has_sign_by_coefficients(p.subs(whole[0], 0), whole[1:], strict):
            return False
        p = p.compose(whole[0], whole[0] + 1)
    return False
