"""Vectors and expressions, multiplied out. Their coefficients are fractions or formulas."""


class Terms:
    """Coefficients by key: of unknown vectors, or of 1, unknown values and inner products."""

    def __init__(self, parts=()):
        self.parts = {key: c for key, c in dict(parts).items() if c}

    def __add__(self, other):
        parts = dict(self.parts)
        for key, c in (other.parts if isinstance(other, Terms) else {"constant": other}).items():
            parts[key] = parts[key] + c if key in parts else c
        return Terms(parts)

    def __mul__(self, factor):
        return Terms({key: c * factor for key, c in self.parts.items()})

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    def __truediv__(self, divisor):
        return self * (1 / divisor)

    def __eq__(self, other):
        return not (self - other).parts

    __radd__, __rmul__ = __add__, __mul__


def unknown(key):
    return Terms({key: 1})


def total(terms):
    return sum(terms, Terms())


def combine(combination, named):
    assert combination.keys() <= named.keys(), "an unknown name"
    return total(named[name] * c for name, c in combination.items())


def inner(u, v):
    """The key of an inner product is the pair of its vectors' names, in order."""
    return total(
        Terms({(min(a, b), max(a, b)): c * d for b, d in v.parts.items()})
        for a, c in u.parts.items()
    )


def square(u):
    return inner(u, u)


def products(entries, named):
    return total(inner(combine(u, named), combine(v, named)) * c for c, u, v in entries)
