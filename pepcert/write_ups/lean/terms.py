"""Each expression twice: as a statement has it, and as the tree that Lean's checkers read."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

from pepcert.errors import InputError

#: How tightly a text binds.
_SUM, _PRODUCT, _POWER, _APPLIED, _ATOM = range(5)


def refuse(what: str) -> NoReturn:
    raise InputError(f"the export to Lean does not cover {what}")


def argument(text: str) -> str:
    return f"({text})" if " " in text else text


@dataclass(frozen=True)
class Term:
    text: str
    tree: str
    level: int = _ATOM

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"

    @property
    def argument(self) -> str:
        return self.within(_ATOM)

    @property
    def typed(self) -> str:
        """A number where nothing else tells Lean that it is no natural one."""
        return f"({self.text} : K)"

    @property
    def scalar(self) -> Term:
        """A number as an expression, to which values and products can be added."""
        return Term(self.text, f"(.num {self.tree})", self.level)

    def _joined(self, sign: str, node: str, level: int, other: Term) -> Term:
        text = f"{self.within(level)} {sign} {other.within(level + 1)}"
        return Term(text, f"(.{node} {self.tree} {other.tree})", level)

    def __add__(self, other: Term) -> Term:
        return self._joined("+", "add", _SUM, other)

    def __sub__(self, other: Term) -> Term:
        return self._joined("-", "sub", _SUM, other)

    def __mul__(self, other: Term) -> Term:
        return self._joined("*", "mul", _PRODUCT, other)

    def __truediv__(self, other: Term) -> Term:
        return self._joined("/", "div", _PRODUCT, other)

    def __neg__(self) -> Term:
        return Term(f"-{self.within(_POWER)}", f"(.neg {self.tree})", _SUM)

    def __pow__(self, exponent: int) -> Term:
        text, tree = f"{self.within(_APPLIED)} ^ {exponent}", f"(.pow {self.tree} {exponent})"
        return self if exponent == 1 else Term(text, tree, _POWER)

    def __matmul__(self, other: Term) -> Term:
        text = f"‖{self.text}‖²" if self == other else f"⟪{self.text}, {other.text}⟫"
        return Term(text, f"(.inner {self.tree} {other.tree})")

    def times(self, vector: Term) -> Term:
        text = f"{self.typed} • {vector.within(_POWER)}"
        return Term(text, f"(.smul {self.tree} {vector.tree})", _PRODUCT)


def relation(left: Term, sign: str, right: Term) -> str:
    """Between bare numerals and indices, Lean would compute in whole numbers."""
    is_bare = not re.search(r"[^\W\dkn]", left.text + right.text)
    return f"{left.typed if is_bare else left.text} {sign} {right.text}"


def whole(number: object) -> Term:
    return Term(str(number), f"(.nat {number})")


ZERO, ONE, ORIGIN = whole(0), whole(1), Term("(0 : E)", ".zero")


def signed_sum(terms: Iterable[tuple[bool, Term]], empty: Term) -> Term:
    """Each term comes with whether it is subtracted. The first that is not goes in front."""
    if not (rest := list(terms)):
        return empty
    is_minus, total = rest.pop(next((k for k, term in enumerate(rest) if not term[0]), 0))
    total = -total if is_minus else total
    for is_minus, term in rest:
        total = total - term if is_minus else total + term
    return total


class Scope:
    """The leaves of the trees in one check, and the definitions of its vectors."""

    def __init__(self) -> None:
        self.leaves: dict[str, dict[str, int]] = {"num": {}, "vec": {}, "val": {}}
        self.definitions: list[tuple[Term, Term, str]] = []

    def leaf(self, kind: str, text: str, level: int | None = None) -> Term:
        index = self.leaves[kind].setdefault(text, len(self.leaves[kind]))
        if level is None:
            level = _APPLIED if " " in text and text[0] != "(" else _ATOM
        return Term(text, f"(.{'val' if kind == 'val' else 'var'} {index})", level)

    def table(self, kind: str) -> str:
        """The leaves by index, as a balanced tree: Lean is slow to look into a long list."""

        def tree(texts: list[str], first: int) -> str:
            if not (half := len(texts) // 2):
                return f"(.leaf {argument(texts[0])})"
            left, right = tree(texts[:half], first), tree(texts[half:], first + half)
            return f"(.branch {first + half} {left} {right})"

        return f"(Lean.RArray.get {tree([*self.leaves[kind]] or ['0'], 0)})"

    def define(self, vector: Term, equal: Term, proof: str) -> None:
        self.definitions.append((vector, equal, proof))

    def divisor(self, term: Term, value: object) -> Term:
        """The term as it may stand below a line."""
        return term

    def inverse(self, inverse: Term, term: Term, value: object) -> str:
        """A proof that the first, which has this value, is positive and the second's inverse."""
        return f"(Inverse.rational (K := K) {inverse.tree} {term.tree} (by decide +kernel))"
